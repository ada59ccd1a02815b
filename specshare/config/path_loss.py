"""The indoor models of 3GPP TR 38.901, by the names that `air.path_loss` takes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
ModelName = Literal[
    "indoor-office-los",
    "indoor-office-nlos",
    "indoor-office-mixed",
    "indoor-factory-los",
    "indoor-factory-sparse",
    "indoor-factory-dense",
]


@dataclass(frozen=True)
class LossLaw:
    """The largest of several terms A + B·log d + C·log f, with d in metres and f in GHz."""

    terms: tuple[tuple[float, float, float], ...]
    shadowing_db: float

    def loss_db(self, distances_m: Floats, frequency_hz: float) -> Floats:
        """The laws start at 1 m. Nearer than that, the loss falls as in free space."""
        decades, band = np.log10(distances_m), np.log10(frequency_hz / 1e9)
        losses_db = (
            a + c * band + np.where(decades > 0, b, 20) * decades for a, b, c in self.terms
        )
        return np.asarray(reduce(np.maximum, losses_db))

    def at_least(self, term: tuple[float, float, float], shadowing_db: float) -> "LossLaw":
        return LossLaw((*self.terms, term), shadowing_db)


@dataclass(frozen=True)
class SiteModel:
    """One law; or one with line of sight, one without, and the chance of the first."""

    law: LossLaw
    blocked: tuple[LossLaw, Callable[[Floats], Floats]] | None = None


def _chance_of_sight_in_an_office(distances_m: Floats) -> Floats:
    near, far = np.exp(-(distances_m - 1.2) / 4.7), 0.32 * np.exp(-(distances_m - 6.5) / 32.6)
    return np.where(distances_m < 6.5, np.minimum(near, 1), far)


_OFFICE = LossLaw(((32.4, 17.3, 20.0),), 3.0)
_BLOCKED_OFFICE = _OFFICE.at_least((17.3, 38.3, 24.9), 8.03)
_FACTORY = LossLaw(((31.84, 21.5, 19.0),), 4.3)
_SPARSE_FACTORY = _FACTORY.at_least((33.0, 25.5, 20.0), 5.7)

MODELS: dict[ModelName, SiteModel] = {
    "indoor-office-los": SiteModel(_OFFICE),
    "indoor-office-nlos": SiteModel(_BLOCKED_OFFICE),
    "indoor-office-mixed": SiteModel(_OFFICE, (_BLOCKED_OFFICE, _chance_of_sight_in_an_office)),
    "indoor-factory-los": SiteModel(_FACTORY),
    "indoor-factory-sparse": SiteModel(_SPARSE_FACTORY),
    "indoor-factory-dense": SiteModel(_SPARSE_FACTORY.at_least((18.6, 35.7, 20.0), 7.2)),
}
