"""Shows a run as it goes, on stderr: a dashboard on a terminal, and log lines anywhere else."""

from specshare.report.live.views import watch

__all__ = ["watch"]
