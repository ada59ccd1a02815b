"""A claim of the paper's, and how it is judged."""

from collections.abc import Callable
from dataclasses import dataclass

from specshare.display.style import Chart

_HOLDS, _NEARLY = 0.02, 0.2


@dataclass(frozen=True)
class Claim:
    """A quantity as the paper gives it and as it comes out here.

    >>> [Claim("x", "0.3", obtained).verdict for obtained in (0.333, 0.355, 728.0)]
    ['holds', 'nearly', 'does not hold']
    """

    quantity: str
    claimed: str | None
    """As printed, so that its precision is known. None for a figure that the paper omits."""
    obtained: float | str

    @property
    def verdict(self) -> str:
        """A number holds if it is within 2% or rounds to the claim, and nearly does within 20%."""
        if self.claimed is None:
            return ""
        if isinstance(self.obtained, str):
            return "holds" if self.obtained == self.claimed else "differs"
        claimed, decimals = float(self.claimed), len(self.claimed.partition(".")[2])
        error = abs(self.obtained / claimed - 1)
        if error <= _HOLDS or round(self.obtained, decimals) == claimed:
            return "holds"
        return "nearly" if error <= _NEARLY else "does not hold"


Outcome = tuple[list[Claim], Chart]
Experiment = Callable[[], Outcome]
