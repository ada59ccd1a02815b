"""Someone records the testbed's beacons, and plays them back where the next ones are due."""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from radio.air import Burst, Emission
from specshare.sim.faults.effects import Effect
from specshare_core.decibels import from_db

_BEACONS_KEPT = 4
_AHEAD_FRAMES = 1.0  # a copy is on the air this long before it is due, so no listener is too early


class BeaconTape:
    """An air watcher that keeps the last few beacons, each in the pieces that it was sent in."""

    def __init__(self) -> None:
        self.beacons: deque[list[Emission]] = deque(maxlen=_BEACONS_KEPT)

    def __call__(self, emission: Emission) -> None:
        if emission.burst.kind != "beacon":
            return
        if self.beacons and self.beacons[-1][0].burst is emission.burst:
            self.beacons[-1].append(emission)
        else:
            self.beacons.append([emission])


@dataclass(eq=False)
class BeaconReplay(Effect):
    """Loops the last beacons before it began, from where their sender stood, `gain_db` louder."""

    tape: BeaconTape = field(default_factory=BeaconTape)
    _loop: deque[list[Emission]] = field(default_factory=deque)
    _frame_s: float = 0.0
    _due_s: float = 0.0

    def step(self, slot: int, time_s: float) -> None:
        if not self._loop:
            if len(self.tape.beacons) < 2:
                return
            self._loop = deque(self.tape.beacons)
            starts_s = [pieces[0].start_s for pieces in self._loop]
            self._frame_s = float(np.diff(starts_s).min())
            self._due_s = starts_s[-1] + self._frame_s
        while self._due_s < time_s + _AHEAD_FRAMES * self._frame_s:
            if self._due_s > time_s:
                self._play(self._loop[0])
                self._loop.rotate(-1)
            self._due_s += self._frame_s

    def _play(self, pieces: list[Emission]) -> None:
        old = pieces[0].burst
        later_s = self._due_s - old.start_s
        burst = Burst(old.node, "replay", self._due_s, old.end_s + later_s)
        amplitude = from_db(self.fault.gain_db / 2)
        for piece in pieces:
            start_s = piece.start_s + later_s
            copy = replace(piece, burst=burst, start_s=start_s, signal=None, amplitude=amplitude)
            self.air.put(copy)
