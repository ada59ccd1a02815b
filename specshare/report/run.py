"""A stored run that shows itself."""

import warnings
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Self

from specshare import store
from specshare.display import notebook_html
from specshare.errors import InputError
from specshare.report import results

if TYPE_CHECKING:
    from specshare.display.style import Chart

_IN_A_NOTEBOOK = ("floor-plan", "turns", "energy")
_LARGEST_CHECKED_BYTES = 1 << 28  # beyond it, the rows are read only if they are asked for


@dataclass(frozen=True)
class Run(store.StoredRun):
    """A run, finished or not. Its tables are read when first asked for."""

    @classmethod
    def of(cls, stored: store.StoredRun) -> Self:
        return cls(*(getattr(stored, field.name) for field in fields(stored)))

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
    """Open the folder that `run` wrote. An incomplete run is summed again from its rows.

    Warns of rows that cannot be read, or that disagree with the summary.
    """
    run = Run.of(store.load_run(folder))
    if (run.folder / "slots.csv").stat().st_size <= _LARGEST_CHECKED_BYTES:
        try:
            problems = [f"{run.folder}: {each}" for each in run.disagreements]
        except InputError as error:
            problems = [str(error)]
        for problem in problems:
            warnings.warn(problem, stacklevel=2)
    return run
