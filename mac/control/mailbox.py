"""Items for the timekeeper, sent again until a beacon says that they arrived."""

from collections.abc import Iterable

from mac.protocol.messages import Ack, Beacon, Item


class Mailbox:
    def __init__(self, me: int, round_trip_frames: int) -> None:
        self._me, self._round_trip = me, round_trip_frames
        self._keeper: tuple[int, int, int] | None = None
        self._known: set[Item] = set()
        self._posted: dict[int, tuple[Item, ...]] = {}  # by frame

    @property
    def untold(self) -> bool:
        """Whether this timekeeper has been sent nothing yet."""
        return not (self._posted or self._known)

    def knows(self, beacon: Beacon) -> bool:
        """Whether this is of the same term as the last."""
        return self._keeper == (beacon.session, beacon.keeper, beacon.term)

    def hear_beacon(self, beacon: Beacon) -> bool:
        """Returns whether a message that this beacon should have acknowledged went unheard."""
        if not self.knows(beacon):  # a new timekeeper knows nothing
            self._keeper = beacon.session, beacon.keeper, beacon.term
            self._known, self._posted = set(), {}
        for item in beacon.items:
            if isinstance(item, Ack) and item.station == self._me:
                self._known.update(self._posted.pop(beacon.frame - item.age, ()))
        overdue = [frame for frame in self._posted if frame + self._round_trip <= beacon.frame]
        for frame in overdue:
            del self._posted[frame]
        return bool(overdue)

    def news(self, items: Iterable[Item]) -> list[Item]:
        """Of all that the timekeeper should know now, what is neither known nor on its way."""
        items = list(items)
        self._known.intersection_update(items)
        posted = {item for each in self._posted.values() for item in each}
        return [item for item in items if item not in self._known and item not in posted]

    def post(self, frame: int, items: Iterable[Item]) -> None:
        if items := tuple(items):
            self._posted[frame] = items

    def repeat(self, item: Item) -> None:
        """Say this again, although it has been acknowledged."""
        self._known.discard(item)
