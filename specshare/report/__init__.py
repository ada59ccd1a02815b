"""Shows runs: live, as tables and figures, and as one self-contained HTML page.

matplotlib is loaded only when something is drawn, so that it costs a run nothing.
"""

from specshare.report.output import export_figures, write_report
from specshare.report.run import Run, load_run

__all__ = ["Run", "export_figures", "load_run", "write_report"]
