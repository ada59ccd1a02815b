"""Keeps a radio within a duty cycle, whatever it is asked to send."""

from radio.interface import TxBurst

HOUR_S = 3600.0
"""The time over which the rules measure a duty cycle."""
STEADY_PART = 0.95
"""Of an hour's allowance, which is earned as time passes. The rest may be spent at once."""


def reserve_s(duty_cycle: float) -> float:
    """How long a radio that has rested may send at a stretch."""
    return (1 - STEADY_PART) * duty_cycle * HOUR_S


class Airtime:
    """A token bucket. Its depth and an hour's earnings add up to just the allowance.

    >>> import numpy as np
    >>> airtime = Airtime(duty_cycle=0.01, sample_rate_hz=10)  # 36 s an hour
    >>> [airtime.spend(TxBurst(10 * start_s, np.ones(10))) for start_s in (0, 1, 30)]
    [True, False, True]
    """

    def __init__(self, duty_cycle: float, sample_rate_hz: float) -> None:
        self._earning = STEADY_PART * duty_cycle if duty_cycle < 1 else 1.0
        self._depth = reserve_s(duty_cycle) * sample_rate_hz
        self._credit, self._until = self._depth, 0

    def spend(self, burst: TxBurst) -> bool:
        """Whether it may be sent. Bursts come in order of time, and each is paid for at its end."""
        earned = self._earning * max(burst.start - self._until, 0)
        credit = min(self._credit + earned, self._depth) - (1 - self._earning) * len(burst.samples)
        if credit >= 0:
            self._credit, self._until = credit, burst.start + len(burst.samples)
        return credit >= 0
