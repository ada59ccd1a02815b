"""Config keys and metrics in words, for axes and tables."""

from typing import Any, NamedTuple

from specshare.text import format_si

_RATE = "bits per channel use"
_UNITS = {  # by a name's ending
    "_per_bit_j": "J/bit",
    "_bps": "bit/s",
    "_dbfs": "dBFS",
    "_dbm": "dBm",
    "_db": "dB",
    "_hz": "Hz",
    "_w": "W",
    "_m": "m",
    "_s": "s",
}
_PREFIXED = {"J/bit", "bit/s", "Hz", "W", "s"}
_WORDS = {
    "air.model": "air",
    "air.ppm": "clock error, in ppm",
    "air.doppler": "Doppler spread",
    "air.rician_k": "Rician K",
    "feedback.false_alarm": "false-alarm probability",
    "feedback.samples": "samples per estimate",
    "frame.slots": "slots per frame",
    "frame.slot_channel_uses": "channel uses per slot",
    "link.max_power": "power cap",
    "link.min_rate": "rate asked",
    "link.min_throughput": "throughput asked",
    "policy.name": "policy",
    "energy": "radiated energy",
    "rate_ratio": "least rate over its demand",
    "total_power": "mean power of all links",
}


class Label(NamedTuple):
    """What a column holds."""

    words: str
    unit: str = ""

    @property
    def takes_prefix(self) -> bool:
        return self.unit in _PREFIXED

    def __str__(self) -> str:
        return f"{self.words} ({self.unit})" if self.unit else self.words

    def format(self, value: float) -> str:
        return format_si(value, self.unit) if self.takes_prefix else f"{value:.4g}"


def key_label(key: str) -> Label:
    """A dotted config key.

    >>> for key in ("air.noise_dbm", "link.a.min_rate", "air.gains_db.0.1"):
    ...     print(key_label(key))
    noise (dBm)
    rate asked, link a (bits per channel use)
    gains[0][1] (dB)
    """
    table, *path = key.split(".")
    indices = ""
    while len(path) > 1 and path[-1].isdecimal():
        indices = f"[{path.pop()}]{indices}"
    *owner, name = path or [table]
    words, unit = _label(name, f"{table}.")
    return Label(words + indices + (f", {table} {'.'.join(owner)}" if owner else ""), unit)


def metric_label(metric: str) -> Label:
    """A column of points.csv.

    >>> print(metric_label("energy_per_bit_j.a"))
    radiated energy, link a (J/bit)
    """
    name, _, link = metric.partition(".")
    words, unit = _label(name)
    return Label(words + (f", link {link}" if link else ""), unit)


def value_label(key: str, value: Any) -> str:
    """One value of a key, for a legend.

    >>> value_label("policy.name", "ldf"), value_label("air.doppler_hz", 5)
    ('ldf', 'Doppler spread 5 Hz')
    """
    words, unit = key_label(key)
    return str(value) if key == "policy.name" else f"{words} {value} {unit}".rstrip()


def _label(name: str, table: str = "") -> Label:
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    stem = name.removesuffix(ending)
    unit = _RATE if name in ("rate", "min_rate") else _UNITS.get(ending, "")
    return Label(_WORDS.get(table + stem, stem.replace("_", " ")), unit)
