"""How a receiver turns interference into a distress bit.

A *level* is interference plus noise over the noise alone: 1 when the owner has the slot to itself.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from policy.arrays import Floats, floats


class Detector(ABC):
    """An unbiased estimate of the level, cut at a threshold into two mean-preserving values."""

    @property
    @abstractmethod
    def threshold(self) -> float:
        """An estimate above this is distress."""

    @property
    @abstractmethod
    def tail_mean(self) -> float:
        """E[estimate; estimate > threshold] with no interference."""

    @abstractmethod
    def distress_probability(self, level: ArrayLike) -> Floats:
        """P(y = 1)."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """The chance part of `count` estimates, which does not depend on the level."""

    @abstractmethod
    def estimate(self, level: ArrayLike, draws: Floats) -> Floats:
        """The estimates that those draws give."""

    @abstractmethod
    def cutoff(self, level: ArrayLike) -> Floats:
        """The draw above which the estimate is over the threshold."""

    @cached_property
    def rho(self) -> float:
        """P(y = 1) with no interference."""
        return float(self.distress_probability(1.0))

    @property
    def high(self) -> float:
        """E[estimate | distress]."""
        return self.tail_mean / self.rho if self.rho else self.threshold

    @property
    def low(self) -> float:
        """E[estimate | no distress]."""
        return (1 - self.tail_mean) / (1 - self.rho) if self.rho < 1 else self.threshold


@dataclass(frozen=True)
class EnergyDetector(Detector):
    """The mean power of `samples` independent complex Gaussian samples: a gamma variable.

    For a measured estimator, `samples` is mean² / variance.

    >>> detector = EnergyDetector(samples=256, false_alarm=0.1)
    >>> [round(x, 6) for x in (detector.threshold, detector.high, detector.low)]
    [1.080887, 1.112574, 0.987492]
    """

    samples: float
    false_alarm: float

    @cached_property
    def threshold(self) -> float:
        return float(special.gammainccinv(self.samples, self.false_alarm)) / self.samples

    @property
    def tail_mean(self) -> float:
        return float(special.gammaincc(self.samples + 1, self.samples * self.threshold))

    def distress_probability(self, level: ArrayLike) -> Floats:
        return floats(special.gammaincc(self.samples, self.samples * self.cutoff(level)))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.gamma(self.samples, 1 / self.samples, count)

    def estimate(self, level: ArrayLike, draws: Floats) -> Floats:
        return floats(level) * draws

    def cutoff(self, level: ArrayLike) -> Floats:
        return self.threshold / floats(level)


@dataclass(frozen=True)
class GaussianDetector(Detector):
    """The paper's model: the true value plus a Gaussian error of fixed variance, in W²."""

    noise_w: float
    error_variance: float
    threshold_w: float

    @property
    def threshold(self) -> float:
        return self.threshold_w / self.noise_w

    @property
    def tail_mean(self) -> float:
        density = math.exp(-(float(self.cutoff(1.0)) ** 2) / 2) / math.sqrt(2 * math.pi)
        return self.rho + self._deviation * density

    def distress_probability(self, level: ArrayLike) -> Floats:
        return floats(special.ndtr(-self.cutoff(level)))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_normal(count)

    def estimate(self, level: ArrayLike, draws: Floats) -> Floats:
        return floats(level) + self._deviation * draws

    def cutoff(self, level: ArrayLike) -> Floats:
        return (self.threshold - floats(level)) / self._deviation

    @property
    def _deviation(self) -> float:
        return math.sqrt(self.error_variance) / self.noise_w
