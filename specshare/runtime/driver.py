"""Serves a station's requests from a radio, whatever its kind."""

from mac.frontend import DiscontinuityError, Listen, Transmit
from mac.log import Record
from mac.station import Station
from radio.interface import Capture, Radio, RadioError, TxBurst
from radio.recordings.recorder import annotate

SETUP_FRAMES = 120
"""A network that has not started by now never will: it normally takes about 20 frames."""


class Driver:
    """Call `step` until `finished`. Between steps the station is always waiting for samples."""

    def __init__(self, station: Station, radio: Radio) -> None:
        self.station, self.radio = station, radio
        self._program = station.run()
        self._waiting: Listen | None = None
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
        capture = self.radio.receive(request.start, request.count)
        if request.label:
            kind, _, slot = request.label.partition(":")
            label = f"slot {slot}" if slot else kind
            annotate(self.radio, request.start, request.count, label, int(slot) if slot else None)
        self._resume(capture)
        records = self.station.records[:]
        self.station.records.clear()
        return records

    def check_joined(self, patience_s: float = 0.0) -> None:
        """Raise if the station is still in no running network, long after it should be."""
        station = self.station
        samples = SETUP_FRAMES * station.terms.layout.samples
        if self.finished or station.slot >= 0:
            return
        if self.due < samples + patience_s * self.radio.sample_rate_hz:
            return
        cause = (
            "it hears beacons from a different config: give every station the same one"
            if station.heard_forgeries
            else "more than half of the stations must hear the timekeeper and be heard by it: "
            "check the key and the gains, or run `specshare doctor`"
        )
        seconds = self.due / self.radio.sample_rate_hz
        raise RadioError(f"radio {station.name!r} joined no network in {seconds:.0f} s; {cause}")

    def _resume(self, capture: Capture | None) -> None:
        try:
            if capture is None:
                request = next(self._program)
            elif capture.continuous:
                request = self._program.send(capture.samples)
            else:
                request = self._program.throw(DiscontinuityError())
            while isinstance(request, Transmit):
                self.radio.transmit(request.gain_db, [TxBurst(*each) for each in request.bursts])
                request = next(self._program)
            self._waiting = request
        except StopIteration:
            self._waiting = None
