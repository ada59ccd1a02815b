"""Why a link fell short of its rate, from what the run's events say of it."""

from specshare.config import Config
from specshare.store.records import Event
from specshare.store.summary import LinkSummary

_MOST_CAUSES = 3
_VERDICTS = ("refused", "evicted")


class Shortfalls:
    """It keeps the first of each kind of trouble, so its memory does not grow with the run."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._causes: dict[str, dict[str, str]] = {link.name: {} for link in config.links}
        self._faults: dict[str, None] = {}
        self._admitted: set[str] = set()

    def note(self, event: Event) -> None:
        kind, subject, at = event.kind, event.subject, f"slot {event.slot:,}"
        if kind == "admitted":
            self._admitted.add(subject)
        elif kind == "fault":
            self._faults[event.detail] = None
        elif kind == "unlock" and event.slot >= 0:
            for link in (x for x in self._config.links if subject in (x.tx, x.rx)):
                cause = f"radio {subject!r} fell silent at {at}, as {event.detail}"
                self._causes[link.name].setdefault(kind, cause)
        elif kind in _VERDICTS and subject in self._causes:
            self._causes[subject].setdefault(kind, f"it was {kind} at {at}: {event.detail}")
        elif kind == "behind" and subject in self._causes:
            self._causes[subject].setdefault(event.detail, f"at {at}, {event.detail}")

    def reason(self, link: LinkSummary) -> str:
        """Empty unless the link is short or refused."""
        if link.status not in ("short", "refused"):
            return ""
        noted = self._causes[link.name]
        verdicts_first = sorted(noted, key=lambda kind: kind not in _VERDICTS)
        causes = [noted[kind] for kind in verdicts_first[:_MOST_CAUSES]]
        if not causes and link.name not in self._admitted:
            causes = ["the timekeeper never heard from both of its stations"]
        if self._faults:
            causes.append(f"faults were injected ({', '.join(list(self._faults)[:_MOST_CAUSES])})")
        return "; ".join(causes) or self._unhindered(link)

    def _unhindered(self, link: LinkSummary) -> str:
        behind_slots = link.stay_slots * (1 - link.rate / link.min_rate)
        turn_slots = link.stay_slots / max(link.slots, 1)
        fades = " and the air moves" if self._config.air.moves else ""
        return (
            f"its stay ended {behind_slots:,.0f} slots of demand behind, with no limit reached: "
            f"its turns are {turn_slots:,.0f} slots apart{fades}, so try a longer run, and see the "
            "plan's warnings"
        )
