"""The timekeeper's eye on each link's distress."""

from mac.config import NetworkConfig
from mac.log import Log, Note
from policy.watch import FLAGGED, DistressWatch


class Watches:
    def __init__(self, config: NetworkConfig, log: Log) -> None:
        self._config, self._log = config, log
        # In a shared slot the threshold lags behind the others' fades, so distress comes in spells.
        # It follows them in the end, and so is never passed half of the time.
        rates = {False: config.false_alarm, True: max(config.false_alarm, 0.5)}
        self._watches = [
            {k: DistressWatch(rate) for k, rate in rates.items()} for _ in config.links
        ]

    def observe(self, slot: int, link: int, distress: bool, shared: bool) -> None:
        if self._watches[link][shared].observe([distress]) is not None:
            self._log(Note(slot, "flagged", self._config.links[link].name, FLAGGED))
