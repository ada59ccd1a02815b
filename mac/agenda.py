"""Puts a station's tasks in the order that its radio needs.

A burst is handed over a lead before it starts, and a capture is taken when it ends. With a long
lead the two interleave across slots and frames.
"""

import heapq
import itertools
from collections.abc import Callable

from mac.frontend import Frontend, Program

Task = Callable[[], Program[None]]


class Agenda:
    def __init__(self, frontend: Frontend) -> None:
        self._frontend = frontend
        self._deadlines: list[tuple[int, int, Task]] = []
        self._captures: list[tuple[int, int, int, Task]] = []
        self._order = itertools.count()

    def __bool__(self) -> bool:
        return bool(self._deadlines or self._captures)

    def by(self, deadline: int, task: Task) -> None:
        """Run `task` as late as it can be, which is at `deadline` unless a capture spans that."""
        heapq.heappush(self._deadlines, (deadline, next(self._order), task))

    def capture(self, start: int, end: int, task: Task) -> None:
        """Run `task`, which will ask for the samples from `start` to `end`."""
        heapq.heappush(self._captures, (end, next(self._order), start, task))

    def clear(self) -> None:
        self._deadlines.clear()
        self._captures.clear()

    def run_next(self) -> Program[None]:
        if self._captures and not (self._deadlines and self._deadlines[0] < self._captures[0][:2]):
            yield from heapq.heappop(self._captures)[-1]()
            return
        deadline, _, task = heapq.heappop(self._deadlines)
        # To wait past a capture's start would make the radio forget it.
        yield from self._frontend.wait(min([deadline, *(each[2] for each in self._captures)]))
        yield from task()
