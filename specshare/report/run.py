"""A stored run that shows itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from specshare import store
from specshare.display import notebook_html
from specshare.report import results

if TYPE_CHECKING:
    from specshare.display.style import Chart

_IN_A_NOTEBOOK = ("floor-plan", "turns", "energy")


@dataclass(frozen=True)
class Run(store.StoredRun):
    """A run, finished or not. Its tables are read when first asked for."""

    def figures(self, width_in: float = 7.2) -> "dict[str, Chart]":
        """The report's figures, by the names under which `report --export` saves them."""
        from specshare.report.sections import draw_figures
        from specshare.report.subject import Subject

        return draw_figures(Subject(self.folder.name, self), width_in)

    def _repr_html_(self) -> str:
        from specshare.report import tables, verdict
        from specshare.report.sections import draw_figures
        from specshare.report.subject import Subject

        subject = Subject(self.folder.name, self)
        return notebook_html(
            [
                f"{results.setting(self.summary)}. {results.totals(self.summary)}",
                *verdict.cautions(subject),
                tables.links(subject),
                tables.supply(subject),
                *draw_figures(subject, only=_IN_A_NOTEBOOK).values(),
            ]
        )


def load_run(folder: str | Path) -> Run:
    """Open the folder that `run` wrote. An incomplete run is summed again from its rows."""
    stored = store.load_run(folder)
    return Run(stored.folder, stored.config, stored.summary)
