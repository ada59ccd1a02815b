"""One self-contained HTML page about one run or several, and its figures as files."""

from specshare.report.output import export_figures, write_report

__all__ = ["export_figures", "write_report"]
