"""What all results are shown with: one style for figures, and HTML for notebooks.

It knows no plan and no run, and loads matplotlib only when `style` is imported.
"""

from specshare.display.notebook import notebook_html, table_html

__all__ = ["notebook_html", "table_html"]
