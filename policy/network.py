"""What links can measure of each other."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from policy.arrays import Bools, Floats, floats
from policy.curves import RateCurve
from policy.detectors import Detector


@dataclass(frozen=True, eq=False)
class Network:
    """A set of links, with every gain taken relative to the noise at its receiver."""

    snr_per_w: Floats
    """[i, j] = g_ij / σ_j², from link i's transmitter to link j's receiver. It is 0 where nothing
    was heard, and infinite where the two are one radio."""
    detectors: Sequence[Detector]
    max_powers_w: Floats
    curve: RateCurve
    names: Sequence[str]
    heard: float = 1.0
    """The chance that distress makes it into the common record."""
    radios: Sequence[tuple[Hashable, Hashable]] = ()
    """Each link's transmitter and receiver. It may be left empty if no radio serves two links."""

    def __len__(self) -> int:
        return len(self.snr_per_w)

    @property
    def costs_w(self) -> Floats:
        """The power at which each link has 0 dB SNR."""
        return floats(1 / np.diagonal(self.snr_per_w))

    @property
    def false_alarms(self) -> Floats:
        """ρ: how often each link's bit is 1 when it sends alone."""
        return self.heard * floats([detector.rho for detector in self.detectors])

    @property
    def conflicts(self) -> Bools:
        """[i, j]: whether two links have a radio in common, and so cannot share a slot."""
        common = np.isinf(self.snr_per_w) | np.isinf(self.snr_per_w.T)
        for radio in {radio for ends in self.radios for radio in ends}:
            served = [link for link, ends in enumerate(self.radios) if radio in ends]
            common[np.ix_(served, served)] = True
        np.fill_diagonal(common, False)
        return common

    def powers_w(self, rates: Floats) -> Floats:
        """The power that each link needs for its rate when it sends alone."""
        return self.costs_w * self.curve.sinr(rates)

    def subset(self, links: Sequence[int]) -> "Network":
        """The network of these links alone."""
        return Network(
            self.snr_per_w[np.ix_(links, links)],
            [self.detectors[i] for i in links],
            self.max_powers_w[list(links)],
            self.curve,
            [self.names[i] for i in links],
            self.heard,
            [self.radios[i] for i in links] if self.radios else (),
        )
