"""Notices a link whose distress is far more frequent than its false-alarm rate."""

import math
from collections.abc import Iterable

FLAGGED = "its distress is far above its false-alarm rate: interfered with, or lying"

_ALARM_NATS = math.log(1e9)


class DistressWatch:
    """Page's CUSUM test of P(y = 1) = ρ against (1 + ρ)/2, over one link's own slots.

    Such a link is interfered with or lying: the bits cannot tell which. An honest, undisturbed
    link is flagged less than once in 10⁹ slots.

    >>> watch = DistressWatch(false_alarm=0.1)
    >>> watch.observe([1, 0, 0, 0, 0] * 100) is None, watch.observe([1] * 20), watch.flagged
    (True, 12, True)
    """

    def __init__(self, false_alarm: float) -> None:
        rho = min(max(false_alarm, 1e-9), 1 - 1e-9)
        self._evidence_nats = (math.log(0.5), math.log((1 + rho) / 2 / rho))
        self._score_nats = 0.0
        self.flagged = False
        """Stays set until the evidence has drained away."""

    def observe(self, bits: Iterable[int]) -> int | None:
        """Take the link's next bits. Returns the index of the first that raised the flag."""
        raised = None
        score, evidence = self._score_nats, self._evidence_nats
        for index, bit in enumerate(bits):
            score += evidence[bit]
            if score <= 0:
                score, self.flagged = 0.0, False
            elif score >= _ALARM_NATS:
                score = min(score, 2 * _ALARM_NATS)
                if not self.flagged and raised is None:
                    raised = index
                self.flagged = True
        self._score_nats = score
        return raised
