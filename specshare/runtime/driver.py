"""Serves a station's requests from a radio, whatever its kind, and ends its run."""

from mac.frontend import DiscontinuityError, Listen, Retune
from mac.log import Record
from mac.station import Station
from radio.interface import Capture, Radio, RadioError, Tunable, TxBurst
from radio.recordings.recorder import annotate

SETUP_FRAMES = 300
"""A network that has not started after so many set-up frames never will: it takes about 40."""

_CALLS_IN_VAIN = 2
_CAUSES = {
    "release": "it hears beacons from another release of specshare: use one version on every host",
    "config": "it hears beacons from a different config: give every station the same one",
    "policy": "it hears beacons from a different policy: give every station the same code and "
    "settings",
    None: "more than half of the stations must hear the timekeeper and be heard by it: check the "
    "key, the path loss and the gains, or run `specshare doctor`",
}


class Driver:
    """Call `step` until `finished`. Between steps the station is always waiting for samples.

    The station is never told how long the run is. It is stopped when the last slot is over.
    """

    def __init__(self, station: Station, radio: Radio, slots: int) -> None:
        self.station, self.radio, self._slots = station, radio, slots
        self._program = station.run()
        self._waiting: Listen | None = None
        self._heard_to, self._ending = 0, False
        self._far_slots = 4 * station.config.frame_slots  # no request reaches further ahead
        self._resume(None)

    @property
    def finished(self) -> bool:
        return self._waiting is None

    @property
    def due(self) -> int:
        """The sample count at which the next step's capture ends."""
        assert self._waiting is not None
        return self._waiting.start + self._waiting.count

    def step(self) -> list[Record]:
        """Wait for one capture, let the station act on it, and return what it wrote down."""
        request = self._waiting
        assert request is not None
        capture, self._heard_to = self.radio.receive(request.start, request.count), self.due
        if request.label:
            kind, _, slot = request.label.partition(":")
            label = f"slot {slot}" if slot else kind
            annotate(self.radio, request.start, request.count, label, int(slot) if slot else None)
        if self._ending:
            self._waiting = None
            self.station.stop(self._slots)
        else:
            self._resume(capture)
        records = self.station.records[:]
        self.station.records.clear()
        return records

    def check_joined(self, patience_s: float = 0.0) -> None:
        """Raise if the station is still in no running network, long after it should be."""
        station = self.station
        if self.finished or station.slot >= 0:
            return
        waited = self.due - patience_s * self.radio.sample_rate_hz
        in_vain = waited > 0 and station.calls_in_vain >= _CALLS_IN_VAIN
        if in_vain or waited > SETUP_FRAMES * station.config.layouts.setup.samples:
            seconds, cause = self.due / self.radio.sample_rate_hz, _CAUSES[station.stranger]
            raise RadioError(
                f"radio {station.name!r} joined no network in {seconds:.0f} s; {cause}"
            )

    def _end(self) -> int | None:
        """Of the last slot, on the radio's count. None while that is surely far off."""
        far = self.station.frame_slot + self._far_slots < self._slots
        return None if far and self.station.role.locked else self.station.end_of(self._slots - 1)

    def _resume(self, capture: Capture | None) -> None:
        if capture is None:
            request = next(self._program)
        elif capture.continuous:
            request = self._program.send(capture.samples)
        else:
            request = self._program.throw(DiscontinuityError())
        while not isinstance(request, Listen):
            end = self._end()
            if isinstance(request, Retune):
                if isinstance(self.radio, Tunable):  # a recording is already as it was tuned
                    self.radio.retune(request.offset_hz)
            elif bursts := [TxBurst(*x) for x in request.bursts if end is None or x[0] < end]:
                self.radio.transmit(request.gain_db, bursts)
            request = next(self._program)
        end = self._end()
        if end is not None and request.start + request.count > end:
            request, self._ending = Listen(max(end, self._heard_to), 0), True
        self._waiting = request
