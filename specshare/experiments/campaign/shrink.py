"""From a network that fails to a small one that fails in the same way."""

from collections.abc import Callable, Iterator

from specshare.experiments.campaign.generator import Table

_AIR_FEATURES = (
    ("interferer",),
    ("control_loss",),
    ("delay_spread_s",),
    ("doppler_hz", "rician_k", "delay_spread_s"),
    ("shadowing_db",),
)


def shrink(table: Table, fails: Callable[[Table], bool]) -> Table:
    """Take out one thing after another, for as long as the network still `fails`."""
    while smaller := next(filter(fails, _simpler(table)), None):
        table = smaller
    return table


def _simpler(table: Table) -> Iterator[Table]:
    """The boldest steps first, since a small network is quick to try."""
    count = size = len(table["link"])
    while size := size // 2:
        for first in range(0, count, size):
            yield _with_links(table, [k for k in range(count) if not first <= k < first + size])
    if table.get("fault"):
        yield table | {"fault": []}
    for keys in (each for each in _AIR_FEATURES if each[0] in table["air"]):
        yield table | {"air": _without(table["air"], *keys)}
    if any("waypoints" in radio for radio in table["radio"]):
        yield table | {"radio": list(map(_standing, table["radio"]))}
    if any(link.keys() & {"enter", "exit"} for link in table["link"]):
        yield table | {"link": [_without(link, "enter", "exit") for link in table["link"]]}
    if table["policy"]["name"] != "ldf":
        yield table | {"policy": {"name": "ldf"}}


def _with_links(table: Table, kept: list[int]) -> Table:
    links = [table["link"][k] for k in kept]
    names = {link[end] for link in links for end in ("tx", "rx")}
    return table | {
        "air": table["air"] | {"noise_dbm": [table["air"]["noise_dbm"][k] for k in kept]},
        "radio": [radio for radio in table["radio"] if radio["name"] in names],
        "link": links,
        "fault": [x for x in table.get("fault", []) if "radio" not in x or x["radio"] in names],
    }


def _standing(radio: Table) -> Table:
    return {
        "name": radio["name"],
        "position_m": radio.get("position_m") or radio["waypoints"][0][1:],
    }


def _without(table: Table, *keys: str) -> Table:
    return {key: value for key, value in table.items() if key not in keys}
