"""A receiver's distress threshold, which allows for all that an honest slot holds.

That is the noise, the part of the link's own burst that leaks into its nulls, and in a shared slot
the interference that the plan put there.
"""

import math
from collections.abc import Collection
from statistics import NormalDist

from mac.link.noise import NoiseFloor
from policy.problem import Grant

_MOST_LEAKAGE = 5e-4
"""Of the signal's power: -33 dB. It bounds what a cheater can pass off as leakage."""
_LEAKAGE_DRIFT = 2e-6  # from one burst to the next
_OUTLIER_SIGMAS = 4.0
_SHARED_SLOTS = 64  # over which a grant's interference is averaged
_SILENCE = 1e-30


class DistressThreshold:
    def __init__(self, noise: NoiseFloor, false_alarm: float) -> None:
        self._noise, self._sigmas = noise, NormalDist().inv_cdf(1 - false_alarm)
        self.leakage, self._leakage_variance = 0.0, (_MOST_LEAKAGE / 2) ** 2
        self._levels: dict[Grant, tuple[float, float, int]] = {}

    def judge(self, estimate: float, signal_power: float, shared: Grant | None) -> float:
        """The estimate over the threshold, so that above 1 is distress. It then learns from it."""
        quantizer = self._noise.quantizer
        if shared is not None:
            return self._judge_shared(max(estimate, _SILENCE), shared)
        expected = quantizer.noise + max(self.leakage, 0.0) * signal_power
        self._learn_leakage(estimate, signal_power, expected)
        return estimate / expected * quantizer.noise / quantizer.threshold

    def keep(self, grants: Collection[Grant]) -> None:
        """Forget the interference of all other grants."""
        self._levels = {grant: each for grant, each in self._levels.items() if grant in grants}

    def _judge_shared(self, estimate: float, grant: Grant) -> float:
        """The others' signals may fade, so the threshold follows the log's mean and variance."""
        log = math.log(estimate)
        mean, variance, slots = self._levels.get(grant, (log, 1 / self._noise.effective_samples, 0))
        threshold = math.exp(mean + self._sigmas * math.sqrt(variance))
        slots = min(slots + 1, _SHARED_SLOTS)
        variance += ((log - mean) ** 2 - variance) / (slots + 1)
        self._levels[grant] = mean + (log - mean) / slots, variance, slots
        return estimate / threshold

    def _learn_leakage(self, estimate: float, signal_power: float, expected: float) -> None:
        """A Kalman filter on estimate = noise + leakage · signal. Only strong bursts move it."""
        self._leakage_variance += _LEAKAGE_DRIFT**2
        explained = self._leakage_variance * signal_power**2
        variance = explained + expected**2 / self._noise.effective_samples
        surprise = estimate - self._noise.power - self.leakage * signal_power
        if surprise**2 > _OUTLIER_SIGMAS**2 * variance:
            return
        self.leakage += self._leakage_variance * signal_power / variance * surprise
        self.leakage = min(max(self.leakage, -_MOST_LEAKAGE), _MOST_LEAKAGE)
        self._leakage_variance *= 1 - explained / variance
