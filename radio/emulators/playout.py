"""A transmitter's queue, which reaches the air only as time passes, at the gain of the moment."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from radio.air import Air, Node
from radio.interface import Samples


class Playout:
    """Positions are samples of the node, and labels are placed by samples of the stream."""

    def __init__(self, air: Air, node: Node) -> None:
        self.buffers: deque[Samples] = deque()
        self.labels: deque[tuple[int, int, str]] = deque()
        self._air = air
        self._node = node
        self.position = 0
        self._streamed = 0

    def restart(self, position: int) -> None:
        """Forget what is queued. The next stream starts at `position`."""
        self.buffers.clear()
        self.labels.clear()
        self.position, self._streamed = position, 0

    def play(self, until: int, amplitude: float, leak: float = 0.0) -> bool:
        """Emit up to `until`, in √W for a sample of 1. False if the queue ran dry before then.

        `leak` is the carrier that the mixer adds to every sample.
        """
        while self.position < until and self.buffers:
            piece, rest = np.split(self.buffers.popleft(), [until - self.position])
            if len(rest):
                self.buffers.appendleft(rest)
            if amplitude and (leak or piece.any()):
                for first, stop, label in self._stretches(len(piece)):
                    start, part = self.position + first, piece[first:stop]
                    label = label or ("carrier" if leak else "")
                    self._air.emit(self._node, start, part, label, amplitude, leak)
            self.position += len(piece)
            self._streamed += len(piece)
        fed = self.position >= until
        self.position = max(self.position, until)
        return fed

    def _stretches(self, count: int) -> Iterator[tuple[int, int, str]]:
        """Cut the next `count` samples where their label changes."""
        while self.labels and self.labels[0][1] <= self._streamed:
            self.labels.popleft()
        done = 0
        for first, stop, label in self.labels:
            first, stop = max(first - self._streamed, done), min(stop - self._streamed, count)
            if first < stop:
                yield done, first, ""
                yield first, stop, label
                done = stop
        yield done, count, ""
