"""What every radio offers: samples at stated times, on the radio's own sample count."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
"""Complex baseband. Full scale is 1 on each of I and Q. Received samples can exceed it: a receiver
whose gain backs off by itself makes up for that digitally, so that their scale never changes."""


class RadioError(Exception):
    """A radio, its driver or the path to it failed. The message names the cause and the remedy."""


@dataclass(frozen=True)
class Timing:
    """How slow and how inexact a kind of radio is. Known without opening one."""

    lead_s: float = 0.0
    """A burst must be handed over this long before it starts: both queues, and time to compute."""
    jitter_s: float = 0.0
    """The most by which a burst or a capture can miss its stated time without being flagged."""
    turnaround_s: float = 0.0
    """How long a half-duplex radio is deaf before and after it sends. Zero for full duplex.
    Across a gap too short to listen in, it stays a transmitter."""


@dataclass(frozen=True)
class TxRange:
    """The gain settings that a transmitter may use: `max_db`, and whole steps below it."""

    min_db: float
    max_db: float
    """The configured ceiling, where that is below the device's own limit."""
    step_db: float
    full_scale_dbm: float
    """Output power for samples of magnitude 1 at a gain of 0 dB."""

    def setting_db(self, wanted_db: float) -> float:
        """The nearest setting, whatever is asked.

        >>> limits = TxRange(min_db=-89.75, max_db=-10.0, step_db=0.25, full_scale_dbm=7.0)
        >>> [limits.setting_db(wanted_db) for wanted_db in (-20.1, 3.0, -200.0, float("nan"))]
        [-20.0, -10.0, -89.75, -89.75]
        """
        if not wanted_db > self.min_db:
            return self.min_db
        steps = round((self.max_db - min(wanted_db, self.max_db)) / self.step_db)
        return max(self.max_db - steps * self.step_db, self.min_db)


@dataclass(frozen=True)
class TxBurst:
    """Samples to send, starting when the receiver's sample count is `start`."""

    start: int
    samples: Samples
    label: str = ""
    """What the burst is. Only meters and fault injection read it, never another station."""


@dataclass(frozen=True)
class Capture:
    """Received samples."""

    samples: Samples
    continuous: bool = True
    """False if the sample count jumped since the last capture: an overflow, an underflow or a
    clock step. The radio has then dropped the bursts that it still held."""


class Radio(Protocol):
    """One transceiver. Time is its count of received samples, from 0 when it was opened."""

    @property
    def serial(self) -> str: ...

    @property
    def sample_rate_hz(self) -> float: ...

    @property
    def timing(self) -> Timing: ...

    @property
    def tx_range(self) -> TxRange: ...

    def receive(self, start: int, count: int) -> Capture:
        """Wait until `start + count`, and return the `count` samples before it.

        A count of zero only waits. Successive calls never end earlier, and a capture may reach
        back into the previous one but not before that one's start. Samples that the radio could
        not hear, because it was sending, are zero.
        """

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        """Queue `bursts` behind any that are still queued or leaving. None may overlap another.

        The first starts at least `timing.lead_s` after the last capture's end. A burst that can no
        longer leave on time is dropped, never sent late. A change of gain bypasses the queue, so
        make one only once earlier bursts have left. An unchanged gain costs nothing.
        """

    def close(self) -> None:
        """Switch the transmitter off and release the device. Safe to call twice."""


@runtime_checkable
class Tunable(Protocol):
    """A radio that can make up for the error of its crystal. Others are never retuned."""

    def retune(self, offset_hz: float) -> None:
        """From now on, receive and send this far from the configured carrier.

        It is called only while nothing is queued, and the sample count runs on without a break.
        """
