"""Items for the timekeeper, sent again until a beacon says that they arrived."""

from collections.abc import Iterable

from mac.protocol.messages import Beacon, Item


class Mailbox:
    def __init__(self, me: int) -> None:
        self._me = me
        self._keeper: tuple[int, int, int] | None = None
        self._known: set[Item] = set()
        self._sent: tuple[int, tuple[Item, ...]] = (-1, ())

    def hear_beacon(self, beacon: Beacon) -> None:
        keeper = beacon.session, beacon.keeper, beacon.term
        frame, items = self._sent
        if keeper != self._keeper:  # a new timekeeper knows nothing
            self._keeper, self._known = keeper, set()
        elif frame == beacon.frame - 1 and self._me in beacon.heard:
            self._known.update(items)

    def news(self, items: Iterable[Item]) -> list[Item]:
        """Of all that the timekeeper should know now, what it does not."""
        items = list(items)
        self._known.intersection_update(items)
        return [item for item in items if item not in self._known]

    def posted(self, frame: int, items: Iterable[Item]) -> None:
        self._sent = frame, tuple(items)
