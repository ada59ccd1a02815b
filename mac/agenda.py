"""Puts a station's tasks in the order that its radio needs.

A burst is handed over a lead before it starts, and a capture is taken when it ends. With a long
lead the two interleave across slots and frames.
"""

import heapq
import itertools
import math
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
        heapq.heappush(self._captures, (start, next(self._order), end, task))

    def clear(self) -> None:
        self._deadlines.clear()
        self._captures.clear()

    def run_next(self) -> Program[None]:
        """Captures go in the order of their starts, since a radio forgets all before the last."""
        start, _, end, _ = self._captures[0] if self._captures else (math.inf, 0, math.inf, None)
        if not self._deadlines or self._deadlines[0][0] >= end:
            yield from heapq.heappop(self._captures)[-1]()
            return
        deadline, _, task = heapq.heappop(self._deadlines)
        yield from self._frontend.wait(int(min(deadline, start)))
        yield from task()
