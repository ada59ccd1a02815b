"""What the timekeeper owes to the stations that have spoken to it."""

from collections.abc import Sequence

from mac.control.neighbours import Neighbour
from mac.protocol import messages as m


class Replies:
    def __init__(self, neighbours: Sequence[Neighbour]) -> None:
        self._neighbours = neighbours
        self._heard_in: dict[
            int, int
        ] = {}  # the latest of each, which is all that there is room for
        self._responses: dict[int, m.Response] = {}
        self.urgent = False
        """A station cannot go on until it has had the next beacon."""

    def acknowledge(self, station: int, frame: int) -> None:
        self._heard_in[station] = frame

    def respond(self, station: int, challenge: m.Challenge) -> None:
        self._responses[station], self.urgent = m.Response(station, challenge.nonce), True

    def hurry(self) -> None:
        self.urgent = True

    def take(self, frame: int, time_s: float) -> list[m.Item]:
        acks = [
            m.Ack(station, frame - heard_in, self._neighbours[station].theirs.at(time_s).level_dbm)
            for station, heard_in in self._heard_in.items()
        ]
        items: list[m.Item] = [*acks, *self._responses.values()]
        self._heard_in, self._responses, self.urgent = {}, {}, False
        return items
