"""A plan that shows itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from specshare.display import notebook_html
from specshare.planning import wording
from specshare.planning.result import PlanNumbers

if TYPE_CHECKING:
    from specshare.display.style import Chart


@dataclass(frozen=True, eq=False)
class Plan(PlanNumbers):
    """The shares, rates and powers at one slot. Powers leave out control messages."""

    def figures(self, width_in: float = 7.2) -> "dict[str, Chart]":
        """One figure, `plan`: each link's throughput, share and energy per bit."""
        from specshare.planning.figure import draw

        return {"plan": draw(self, width_in)}

    def _repr_html_(self) -> str:
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        table, sentences = wording.links_table(self), wording.sentences(self)
        return notebook_html([*warnings, table, *sentences, *self.figures().values()])
