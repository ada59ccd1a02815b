"""The files that `specshare calibrate` writes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING

from calibration import store
from calibration.store import Calibration
from specshare.errors import InputError
from specshare.lab.calibrate.results import Result
from specshare.text import note

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOT_ENDINGS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Outputs:
    """Checked when made, so that a bad path is found before the measurement and not after."""

    out: Path | None
    plot: Path | None = None

    def __post_init__(self) -> None:
        if str(self.out) == "-":
            raise InputError("--out adds to a file; for standard output use --json")
        if self.out is not None:
            store.existing(self.out)
        if self.plot is None:
            return
        if self.plot.suffix.lower() not in _PLOT_ENDINGS:
            raise InputError(f"--plot {self.plot}: end the name in {', '.join(_PLOT_ENDINGS)}")
        if self.plot.is_dir():
            raise InputError(f"--plot {self.plot}: it is a folder; name a file")
        if not self.plot.parent.is_dir():
            raise InputError(f"--plot {self.plot}: there is no folder {self.plot.parent}; make it")
        if self.out is not None and self.plot.resolve() == self.out.resolve():
            raise InputError(f"--plot {self.plot}: --out names it too; give each its own file")

    def store(self, results: Iterable[Result]) -> None:
        if self.out is not None:
            verb = "Updated" if self.out.exists() else "Wrote"
            store.add(self.out, reduce(Calibration.updated, (result.stored for result in results)))
            note(f"{verb} {self.out}")

    def draw(self, figure: "Figure") -> None:
        assert self.plot is not None
        verb = "Replaced" if self.plot.exists() else "Wrote"
        figure.savefig(self.plot, dpi=120)
        note(f"{verb} {self.plot}")
