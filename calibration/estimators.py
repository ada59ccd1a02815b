"""The two estimators of noise that can be calibrated."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from calibration.cells import mean_power
from radio.interface import Samples

_MOST_DRAWS = 16


@dataclass(frozen=True)
class BlockEstimator:
    """The mean of |x − DC|² over `samples` consecutive samples."""

    kind: ClassVar[Literal["blocks"]] = "blocks"
    samples: int

    @property
    def block(self) -> int:
        return self.samples

    def estimate(self, blocks: Samples, dc: complex) -> NDArray[np.floating]:
        return mean_power(blocks - dc)


@dataclass(frozen=True)
class ModemEstimator:
    """The stations' own: the mean |Y|² of `samples` elements, scattered over a data slot."""

    kind: ClassVar[Literal["modem"]] = "modem"
    samples: int
    channel_uses: int
    rng: np.random.Generator

    @property
    def block(self) -> int:
        from phy.modem import burst_samples, fit_channel_uses  # slow to import, and files need none

        return burst_samples(fit_channel_uses(self.channel_uses, self.samples), self.samples)

    @property
    def draws(self) -> int:
        """Estimates from each block. One reads so little of it that several hardly overlap."""
        return min(max(self.channel_uses // (2 * self.samples), 1), _MOST_DRAWS)

    def estimate(self, blocks: Samples, dc: complex) -> NDArray[np.floating]:
        """DC stays in, since the stations have to cope with it too."""
        from phy.estimator import noise_estimates

        uses, draws = self.channel_uses, self.draws
        return np.concatenate(
            [noise_estimates(row, self.samples, self.rng, 0.0, uses, draws) for row in blocks]
        )


Estimator = BlockEstimator | ModemEstimator
