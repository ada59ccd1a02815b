"""Sending bursts through the test channel and counting what is lost."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from phy.arrays import Samples
from phy.modem import NARROW, burst_energy, demodulate, fit_channel_uses, modulate
from phy.rates import TARGET_LOSS, shannon_sinr_db
from specshare.bench.channel import Impairments, noise

_NOISE_DRAWS_PER_BURST = 5


@dataclass(frozen=True)
class Trial:
    """One kind of burst on one kind of channel."""

    payload_bytes: int
    channel_uses: int
    impairments: Impairments = field(default_factory=Impairments)
    cfo_span: float = NARROW

    @classmethod
    def at_rate(
        cls, rate: float, payload_bytes: int, impairments: Impairments, cfo_span: float = NARROW
    ) -> "Trial":
        """As `modem send` would send it: at this rate, or just under to fill whole symbols."""
        uses = fit_channel_uses(math.ceil(8 * payload_bytes / rate))
        return cls(payload_bytes, uses, impairments, cfo_span)

    @property
    def rate(self) -> float:
        return 8 * self.payload_bytes / self.channel_uses

    def eb_n0_db(self, sinr_db: float) -> float:
        """Counting all of the burst's energy, and only its payload's bits."""
        return sinr_db + 10 * math.log10(burst_energy(self.channel_uses) / (8 * self.payload_bytes))

    def loss(self, sinr_db: float, bursts: int, rng: np.random.Generator) -> float:
        """The fraction of `bursts` that do not arrive intact."""
        arrivals = itertools.islice(self._arrivals(rng), bursts)
        return sum(self._lost(*arrival, sinr_db, rng) for arrival in arrivals) / bursts

    def required_sinr_db(self, bursts: int, rng: np.random.Generator) -> float:
        """The SINR for TARGET_LOSS, by a staircase.

        Each loss raises the SINR by a step, and each success lowers it by 1/99 of one, so it
        settles where 1 burst in 100 is lost. The result is its mean over the last two thirds.
        """
        step_db = 0.04 + 6 / math.sqrt(self.channel_uses)  # about the waterfall's width
        sinr_db, levels = shannon_sinr_db(self.rate), []
        arrivals = self._arrivals(rng)
        while self._lost(*next(arrivals), sinr_db + 0.5, rng):
            sinr_db += 0.5
        for arrival in itertools.islice(arrivals, bursts):
            levels.append(sinr_db)
            lost = self._lost(*arrival, sinr_db, rng)
            sinr_db += step_db if lost else -step_db * TARGET_LOSS / (1 - TARGET_LOSS)
        return float(np.mean(levels[bursts // 3 :]))

    def _arrivals(self, rng: np.random.Generator) -> Iterator[tuple[Samples, bytes, int]]:
        while True:
            payload, key = rng.bytes(self.payload_bytes), int(rng.integers(2**63))
            clean = self.impairments.apply(modulate(payload, self.channel_uses, key=key), rng)
            yield from itertools.repeat((clean, payload, key), _NOISE_DRAWS_PER_BURST)

    def _lost(
        self, clean: Samples, payload: bytes, key: int, sinr_db: float, rng: np.random.Generator
    ) -> bool:
        noisy = clean + noise(len(clean), 10 ** (-sinr_db / 10), rng)
        heard = demodulate(noisy, key=key, cfo_span=self.cfo_span, latest_start=700)
        return heard is None or heard.payload != payload
