"""A receiver's noise floor, and the distress threshold that goes with it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mac import tuning
from mac.config import NetworkConfig
from mac.phy_port import Capture, Phy
from phy.quantizer import Quantizer
from specshare_core.decibels import to_db

_QUIET_ELEMENTS = 2048  # as many as surely fit in the quiet window
_SILENCE = 1e-30


@dataclass(frozen=True)
class NoiseShape:
    """How the estimate is spread on noise alone."""

    quantizer: Quantizer
    variance: float

    @property
    def effective_samples(self) -> float:
        return self.quantizer.noise**2 / self.variance


class NoiseFloor:
    """Learns the estimator's distribution before the first slot, then follows only its mean.

    It follows in the frame's quiet window, and refuses sudden rises. So a cheater is never learned
    as noise by sending in data slots, nor by switching on in the quiet window.
    """

    def __init__(
        self,
        config: NetworkConfig,
        phy: Phy,
        rng: np.random.Generator,
        calibrated: NoiseShape | None,
    ):
        self._config, self._rng, self._calibrated = config, rng, calibrated
        self._phy = phy
        white = Quantizer.white(config.nulls, config.false_alarm)
        self._shape = calibrated or NoiseShape(white, 1 / config.nulls)
        self._estimates: list[NDArray[np.float64]] = []
        self._noise = 0.0
        self._frames = 0
        self.complaint = ""
        """Set if the calibration did not hold, and so was not used."""

    @property
    def ready(self) -> bool:
        return self._frames > 0

    @property
    def effective_samples(self) -> float:
        return self._shape.effective_samples

    @property
    def power(self) -> float:
        """In one channel use, on the radio's own scale. It is 0 until anything is heard."""
        return self._noise

    @property
    def quantizer(self) -> Quantizer:
        return self._shape.quantizer.scaled(self._noise / self._shape.quantizer.noise)

    def read(self, samples: Capture, cfo: float, draws: int = 1) -> NDArray[np.float64]:
        """What the estimator makes of a data slot that holds no burst of this link's."""
        nulls, channel_uses = self._config.nulls, self._config.channel_uses
        return self._phy.noise_estimates(samples, nulls, self._rng, cfo, channel_uses, draws=draws)

    def draw(self) -> float:
        """An estimate such as noise alone would give."""
        return float(self._rng.gamma(self.effective_samples, self._noise / self.effective_samples))

    def learn(self, samples: Capture, cfo: float) -> None:
        """Take in a data slot in which nobody may send."""
        draws = max(self._config.channel_uses // self._config.nulls, 1)
        self._estimates.append(self.read(samples, cfo, draws)[:draws])
        wanted = min(
            tuning.NOISE_LEARNING_USES / self._config.channel_uses, tuning.MOST_NOISE_LEARNING_SLOTS
        )
        if len(self._estimates) < wanted:
            self._noise = float(np.median([each.mean() for each in self._estimates]))
            return
        estimates = np.concatenate(self._estimates)
        self._estimates.clear()
        self._noise, self._frames = (
            max(float(estimates.mean()), _SILENCE),
            tuning.NOISE_MEMORY_FRAMES,
        )
        if self._calibrated is not None:
            off_db = to_db(self._noise / self._calibrated.quantizer.noise)
            if abs(off_db) <= tuning.CALIBRATION_TOLERANCE_DB:
                return
            self.complaint = (
                f"the noise is {off_db:+.1f} dB from its calibration, and was relearned"
            )
        if estimates.var() > 0:
            self._shape = fit_shape(estimates, self._config.false_alarm)

    def follow(self, samples: Capture, cfo: float) -> None:
        """Take in a quiet window. For a station that joins late, these are all that there is."""
        if not self._phy.heard_throughout(samples):
            return  # the radio was not listening throughout, and no rise would undo such a reading
        readings = self._phy.noise_estimates(
            samples, _QUIET_ELEMENTS, self._rng, cfo, channel_uses=0
        )
        if not len(readings):
            return
        noise = max(float(readings.mean()), _SILENCE)
        elements = _QUIET_ELEMENTS * len(readings) * self.effective_samples / self._config.nulls
        spread = math.sqrt((1 + 1 / max(self._frames, 1)) / elements)
        if self.ready and noise > self._noise * (1 + tuning.OUTLIER_SIGMAS * spread):
            return
        self._frames = min(self._frames + 1, tuning.NOISE_MEMORY_FRAMES)
        self._noise += (noise - self._noise) / self._frames


def fit_shape(estimates: NDArray[np.float64], false_alarm: float) -> NoiseShape:
    """A gamma fit, which needs fewer estimates, unless their own tail speaks against it."""
    variance = float(estimates.var(ddof=1))
    fitted = Quantizer.from_moments(float(estimates.mean()), variance, false_alarm)
    expected = false_alarm * len(estimates)
    surplus = np.count_nonzero(estimates > fitted.threshold) - expected
    if expected >= 10 and abs(surplus) > 2 * math.sqrt(expected * (1 - false_alarm)):
        return NoiseShape(Quantizer.from_estimates(estimates, false_alarm), variance)
    return NoiseShape(fitted, variance)
