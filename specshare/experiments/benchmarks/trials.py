"""Sending bursts through the test channel and counting what is lost."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phy.arrays import Samples
from phy.modem import fit_channel_uses, modulate
from phy.rates import TARGET_LOSS, shannon_sinr_db
from phy.stream import receive_stream
from specshare.experiments.benchmarks.channel import Impairments
from specshare_core.decibels import from_db, to_db

_NOISE_DRAWS_PER_BURST = 5
_CLIMB_DB = 0.5
_LONGEST_CLIMB_DB = 30


def staircase(
    lost: Callable[[float], bool],
    from_db: float,
    step_db: float,
    trials: int,
    loss: float = TARGET_LOSS,
) -> float:
    """The level at which this share of trials is lost, given one below it. NaN if there is none.

    Each loss raises the level by a step, and each success lowers it by so much less that it settles
    there: by 1/99 of a step for 1%. The result is its mean over the last two thirds.
    """
    level_db, levels = from_db, []
    while lost(level_db + _CLIMB_DB):
        level_db += _CLIMB_DB
        if level_db > from_db + _LONGEST_CLIMB_DB:
            return math.nan
    for _ in range(trials):
        levels.append(level_db)
        level_db += step_db if lost(level_db) else -step_db * loss / (1 - loss)
    return float(np.mean(levels[trials // 3 :]))


@dataclass(frozen=True)
class PacketTrial:
    """One kind of burst on one kind of channel, received as `modem receive` does."""

    payload_bytes: int
    channel_uses: int
    impairments: Impairments
    lean: bool = False

    @classmethod
    def at_rate(cls, rate: float, payload_bytes: int, impairments: Impairments) -> "PacketTrial":
        """As `modem send` would send it: at this rate, or just under to fill whole symbols."""
        uses = fit_channel_uses(math.ceil(8 * payload_bytes / rate))
        return cls(payload_bytes, uses, impairments, lean=True)

    @property
    def rate(self) -> float:
        return 8 * self.payload_bytes / self.channel_uses

    @cached_property
    def bit_energy_db(self) -> float:
        """Eb/N0 less the SINR: all of the burst's energy, over only its payload's bits."""
        rng = np.random.default_rng(0)
        bursts = [self._burst(rng.bytes(self.payload_bytes), key) for key in range(50)]
        return to_db(float(np.sum(np.abs(bursts) ** 2)) / (len(bursts) * 8 * self.payload_bytes))

    def loss(self, sinr_db: float, bursts: int, rng: np.random.Generator) -> float:
        """The fraction of `bursts` that do not arrive intact."""
        lost = self._sender(rng)
        return sum(lost(sinr_db) for _ in range(bursts)) / bursts

    def required_sinr_db(
        self, bursts: int, rng: np.random.Generator, loss: float = TARGET_LOSS
    ) -> float:
        """The SINR at which this share of bursts is lost. An interferer does not count in it."""
        # About the waterfall's width, which grows as bursts shorten and as channels differ.
        channel = self.impairments
        variety = channel.delay_spread + bool(channel.doppler) + 0.3 * bool(channel.interferer)
        step_db = 0.04 + 6 / math.sqrt(self.channel_uses) + 0.3 * variety
        return staircase(self._sender(rng), shannon_sinr_db(self.rate), step_db, bursts, loss)

    def _burst(self, payload: bytes, key: int) -> Samples:
        return modulate(payload, self.channel_uses, key=key, lean=self.lean)

    def _sender(self, rng: np.random.Generator) -> Callable[[float], bool]:
        arrivals = self._arrivals(rng)

        def lost(sinr_db: float) -> bool:
            clean, payload, key = next(arrivals)
            noisy = clean + self.impairments.disturbance(len(clean), from_db(-sinr_db), rng)
            heard = next(receive_stream([noisy], key=key), None)
            return heard is None or heard.payload != payload

        return lost

    def _arrivals(self, rng: np.random.Generator) -> Iterator[tuple[Samples, bytes, int]]:
        repeats = (
            1
            if self.impairments.delay_spread or self.impairments.doppler
            else _NOISE_DRAWS_PER_BURST
        )
        while True:
            payload, key = rng.bytes(self.payload_bytes), int(rng.integers(2**63))
            clean = self.impairments.apply(self._burst(payload, key), rng)
            yield from itertools.repeat((clean, payload, key), repeats)
