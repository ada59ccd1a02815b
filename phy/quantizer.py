"""The one-bit feedback quantizer, whose two levels average to the noise."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


@dataclass(frozen=True)
class Quantizer:
    """Turns an estimate Î of interference plus noise into a distress bit and a level.

    The levels are conditional means, high = E[Î | Î > θ] and low = E[Î | Î ≤ θ], so that
    ρ·high + (1 − ρ)·low is the noise, where ρ = P(Î > θ) is the false-alarm probability.

    >>> quantizer = Quantizer.white(samples=256, false_alarm=0.1)
    >>> [round(x, 6) for x in (quantizer.threshold, quantizer.high, quantizer.low)]
    [1.080887, 1.112574, 0.987492]
    """

    noise: float
    threshold: float
    high: float
    low: float
    false_alarm: float

    @classmethod
    def white(cls, samples: float, false_alarm: float, noise: float = 1.0) -> Self:
        """For the mean of |x|² over `samples` white complex samples, which is gamma distributed.

        With Q the regularised upper incomplete gamma function, ρ = Q(n, nθ/σ²) and
        E[Î; Î > θ] = σ²·Q(n + 1, nθ/σ²).
        """
        _check_false_alarm(false_alarm)
        _check_positive("samples", samples)
        _check_positive("noise", noise)
        edge = float(special.gammainccinv(samples, false_alarm))
        return cls(
            noise=noise,
            threshold=noise * edge / samples,
            high=noise * float(special.gammaincc(samples + 1, edge)) / false_alarm,
            low=noise * float(special.gammainc(samples + 1, edge)) / (1 - false_alarm),
            false_alarm=false_alarm,
        )

    @classmethod
    def from_moments(cls, mean: float, variance: float, false_alarm: float) -> Self:
        """For the gamma distribution with this mean and variance: good from few estimates."""
        _check_positive("variance", variance)
        return cls.white(mean**2 / variance, false_alarm, mean)

    @classmethod
    def from_estimates(cls, estimates: ArrayLike, false_alarm: float) -> Self:
        """For the measured distribution, whatever its shape.

        The result's `false_alarm` is the fraction of `estimates` above the threshold, which is
        the nearest to the one asked for that their number and their ties allow.
        """
        _check_false_alarm(false_alarm)
        ordered = np.sort(np.asarray(estimates, dtype=np.float64), axis=None)
        if not np.isfinite(ordered).all():
            raise ValueError("the estimates must all be finite")
        cuts = np.flatnonzero(np.diff(ordered)) + 1
        if not cuts.size:
            raise ValueError("a threshold needs at least two different estimates")
        cut = cuts[np.argmin(np.abs(cuts - (1 - false_alarm) * ordered.size))]
        below, above = ordered[:cut], ordered[cut:]
        midway = (below[-1] + above[0]) / 2
        return cls(
            noise=float(ordered.mean()),
            threshold=float(midway if midway < above[0] else below[-1]),
            high=float(above.mean()),
            low=float(below.mean()),
            false_alarm=above.size / ordered.size,
        )

    def scaled(self, factor: float) -> Self:
        """The same quantizer for a noise floor `factor` times as high."""
        _check_positive("factor", factor)
        return replace(
            self,
            noise=self.noise * factor,
            threshold=self.threshold * factor,
            high=self.high * factor,
            low=self.low * factor,
        )

    def distress(self, estimate: float) -> bool:
        """The bit that is fed back."""
        return bool(estimate > self.threshold)

    def level(self, distress: bool) -> float:
        """What the transmitter takes interference plus noise to be, given the bit."""
        return self.high if distress else self.low


def _check_false_alarm(false_alarm: float) -> None:
    if not 0 < false_alarm < 1:
        raise ValueError(f"false_alarm must lie strictly between 0 and 1, not {false_alarm}")


def _check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
