"""What all results are shown with: one style for figures, and HTML for notebooks.

It knows no plan and no run, and loads matplotlib only when `style` is imported.
"""

from specshare.display.notebook import notebook_html, table_html

FIGURE_FORMATS = ("png", "svg", "pdf")

__all__ = ["FIGURE_FORMATS", "notebook_html", "table_html"]
