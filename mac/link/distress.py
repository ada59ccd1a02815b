"""A receiver's distress threshold, which allows for all that an honest slot holds.

That is the noise, the part of the link's own burst that leaks into its nulls, and in a shared slot
the interference that the plan put there.
"""

import math
from collections.abc import Collection
from statistics import NormalDist

from mac import tuning
from mac.link.noise import NoiseFloor
from phy.rates import FOUND_SINR_DB
from policy.problem import Grant
from specshare_core.decibels import from_db

_MOST_UNFOUND = from_db(FOUND_SINR_DB + 3)  # of the noise: a stronger burst is surely found
_SILENCE = 1e-30


class DistressThreshold:
    def __init__(self, noise: NoiseFloor, false_alarm: float) -> None:
        self._noise, self._sigmas = noise, NormalDist().inv_cdf(1 - false_alarm)
        self.leakage, self._leakage_variance = 0.0, (tuning.MOST_LEAKAGE / 2) ** 2
        self._levels: dict[Grant, tuple[float, float, int]] = {}

    def judge(self, estimate: float, signal_power: float, shared: Grant | None) -> float:
        """The estimate over the threshold, so that above 1 is distress. It then learns from it."""
        quantizer = self._noise.quantizer
        if shared is not None:
            return self._judge_shared(max(estimate, _SILENCE), shared)
        expected = quantizer.noise + max(self.leakage, 0.0) * signal_power
        self._learn_leakage(estimate, signal_power, expected)
        return estimate / expected * quantizer.noise / quantizer.threshold

    def judge_unfound(self, estimate: float, shared: Grant | None) -> float:
        """As `judge`, for a slot in which no burst was found.

        A faded one may be there all the same, and the estimate then holds it. A rise that it could
        explain is no distress. But the transfers rest on the false alarms, so those still come.
        """
        if shared is None and estimate < self._noise.quantizer.threshold * (1 + _MOST_UNFOUND):
            estimate = self._noise.draw()
        return self.judge(estimate, 0.0, shared)

    def keep(self, grants: Collection[Grant]) -> None:
        """Forget the interference of all other grants."""
        self._levels = {grant: each for grant, each in self._levels.items() if grant in grants}

    def _judge_shared(self, estimate: float, grant: Grant) -> float:
        """The others' signals may fade, so the threshold follows the log's mean and variance."""
        log = math.log(estimate)
        mean, variance, slots = self._levels.get(grant, (log, 1 / self._noise.effective_samples, 0))
        threshold = math.exp(mean + self._sigmas * math.sqrt(variance))
        slots = min(slots + 1, 2 * tuning.USUAL_BURSTS)
        variance += ((log - mean) ** 2 - variance) / (slots + 1)
        self._levels[grant] = mean + (log - mean) / slots, variance, slots
        return estimate / threshold

    def _learn_leakage(self, estimate: float, signal_power: float, expected: float) -> None:
        """A Kalman filter on estimate = noise + leakage · signal. Only strong bursts move it."""
        self._leakage_variance += tuning.LEAKAGE_DRIFT**2
        explained = self._leakage_variance * signal_power**2
        variance = explained + expected**2 / self._noise.effective_samples
        surprise = estimate - self._noise.power - self.leakage * signal_power
        if surprise**2 > tuning.OUTLIER_SIGMAS**2 * variance:
            return
        self.leakage += self._leakage_variance * signal_power / variance * surprise
        self.leakage = min(max(self.leakage, -tuning.MOST_LEAKAGE), tuning.MOST_LEAKAGE)
        self._leakage_variance *= 1 - explained / variance
