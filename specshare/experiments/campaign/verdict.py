"""Whether one network kept the promise, and if not, what it said."""

from dataclasses import dataclass

from policy.errors import InfeasibleError
from radio.interface import RadioError
from specshare.config import ConfigSource, load_config
from specshare.runtime.runner import measure
from specshare.store.records import Event

LEAST_SHARE = 0.97
"""Of its demand, that every link must get."""


@dataclass(frozen=True)
class Verdict:
    breach: str = ""
    """Empty if the promise was kept, or else its kind: short, flagged, collision or no network."""
    detail: str = ""
    """What the run itself gave as the cause."""
    worst_share: float = 0.0


def judge(source: ConfigSource, slots: int, seed: int = 0) -> Verdict:
    """A link may be flagged only where something does interfere with it."""
    config, events = load_config(source), list[Event]()
    try:
        summary = measure(
            config, slots=slots, seed=seed, on_batch=lambda x: events.extend(x.events)
        )
    except (InfeasibleError, RadioError) as error:
        return Verdict("no network", str(error))
    worst = min(
        (x for x in summary.links if x.status != "absent"), key=lambda x: x.rate / x.min_rate
    )
    share, flagged = worst.rate / worst.min_rate, [x.subject for x in events if x.kind == "flagged"]
    if summary.collisions:
        return Verdict("collision", "", share)
    if flagged and not config.air.interferers:
        return Verdict("flagged", f"link {flagged[0]}", share)
    if share < LEAST_SHARE:
        return Verdict("short", f"link {worst.name} got {share:.1%}: {worst.reason}", share)
    return Verdict(worst_share=share)
