"""Quantities as people type them. A key's last word is its unit, and says what else will do.

>>> quantity("frequency_hz", "915 MHz"), quantity("max_power_w", "10 dBm")
(915000000, 0.01)
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from specshare_core.decibels import from_db, to_dbm, to_watts

_Conversion = Callable[[Decimal], Decimal | float]

_TYPED = re.compile(
    r"([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?) *([^\d,. ].*)?", re.A
)
_LARGE = {"": "1", "k": "1e3", "m": "1e6", "g": "1e9"}
_SMALL = {"": "1", "m": "1e-3", "u": "1e-6", "n": "1e-9", "p": "1e-12", "f": "1e-15"}
_AMBIGUOUS = {
    "MW": "mW",
    "KBPS": "kbit/s or kB/s",
    "MBPS": "Mbit/s or MB/s",
    "KB/S": "kbit/s or kB/s",
}


def _times(factor: str | Decimal) -> _Conversion:
    return Decimal(factor).__mul__  # in decimal, so that 5 ms is the float that 0.005 is


def _prefixed(prefixes: Mapping[str, str], *names: str, times: int = 1) -> dict[str, _Conversion]:
    return {
        prefix + name: _times(Decimal(factor) * times)
        for prefix, factor in prefixes.items()
        for name in names
    }


def _then(convert: _Conversion, finish: Callable[[float], float]) -> _Conversion:
    return lambda number: finish(float(convert(number)))


@dataclass(frozen=True)
class _Dimension:
    example: str
    units: Mapping[str, _Conversion]
    """In lower case for any letter case, and as written where the case makes a difference."""


_SAME = _times("1")
_WATTS = _prefixed(_SMALL | {"k": "1e3"}, "w", "watt", "watts")
_DBM: dict[str, _Conversion] = {"dbm": _SAME, "dbw": Decimal(30).__add__}
_BYTES = {"": "1", "k": "1e3", "K": "1e3", "M": "1e6", "Ki": "1024", "Mi": "1048576"}
_TIME = _Dimension(
    'a time, such as "5 ms"',
    _prefixed(_SMALL, "s", "sec") | {"min": _times("60"), "h": _times("3600")},
)
_PLAIN = _Dimension("a plain number", {"%": _times("0.01")})
_RATIO = _Dimension('a ratio, such as 0.5 or "-3 dB"', {"db": _then(_SAME, from_db)})
_DIMENSIONS = {
    "hz": _Dimension(
        'a frequency, such as "915 MHz"',
        _prefixed(_LARGE, "hz", "s/s", "sa/s", "sps", "") | {"mHz": _times("1e-3")},
    ),
    "s": _TIME,
    "seconds": _TIME,
    "w": _Dimension(
        'a power, such as "10 mW" or "10 dBm"',
        _WATTS | {unit: _then(convert, to_watts) for unit, convert in _DBM.items()},
    ),
    "dbm": _Dimension(
        'a power, such as "10 dBm" or "10 mW"',
        _DBM | {unit: _then(convert, to_dbm) for unit, convert in _WATTS.items()},
    ),
    "db": _Dimension('a ratio in decibels, such as "-3 dB"', {"db": _SAME}),
    "dbc": _Dimension('a level such as "-30 dBc"', {"dbc": _SAME, "db": _SAME}),
    "dbfs": _Dimension('a level such as "-30 dBFS"', {"dbfs": _SAME}),
    "bps": _Dimension(
        'a throughput, such as "100 kbit/s"',
        _prefixed(_LARGE, "bit/s", "bits/s", "b/s", "bps", "")
        | _prefixed(_BYTES, "B/s", "Bps", times=8),
    ),
    "bytes": _Dimension('a size, such as "64 KiB"', _prefixed(_BYTES, "B") | {"bytes": _SAME}),
    "m": _Dimension(
        'a length, such as "2.5 m"',
        _prefixed({"": "1", "k": "1e3", "c": "1e-2", "m": "1e-3"}, "m") | {"ft": _times("0.3048")},
    ),
    "deg": _Dimension('an angle, such as "3 deg"', {"deg": _SAME, "°": _SAME}),
    "ppm": _Dimension('an error such as "20 ppm"', {"ppm": _SAME, "ppb": _times("1e-3")}),
    "rate": _Dimension(
        "bit/s/Hz, or give a throughput as min_throughput_bps",
        dict.fromkeys(["bit/s/hz", "bits/s/hz", "b/s/hz", "bps/hz", "bpcu"], _SAME),
    ),
    "waypoints": _Dimension('rows of [time_s, x, y], or { file = "a.movements", node = 0 }', {}),
    "gain": _RATIO,
    "gains": _RATIO,
    "k": _RATIO,
}


def has_unit(key: str) -> bool:
    return _dimension(key) is not _PLAIN


def number_and_unit(text: str) -> tuple[Decimal, str] | None:
    """
    >>> number_and_unit("−2.5 µs"), number_and_unit("1,5")
    ((Decimal('-2.5'), 'us'), None)
    """
    if any(unicodedata.category(letter) == "No" for letter in text):  # NFKC makes 10³ into 103
        return None
    typed = unicodedata.normalize("NFKC", text).translate(str.maketrans("−–μ", "--u")).strip()
    found = _TYPED.fullmatch(typed)
    return (Decimal(found[1]), found[2] or "") if found else None


def quantity(key: str, text: str) -> float:
    """`text` as a number in the key's own unit. Raises `ValueError` with the remedy."""
    dimension, parts = _dimension(key), number_and_unit(text)
    if parts is None:
        if re.search(r"\d[, ]\d", text):
            raise ValueError(f"write {text!r:.40} with a decimal point, and no thousands separator")
        raise ValueError(f"use {dimension.example}, not {text!r:.40}")
    number, unit = parts
    convert = dimension.units.get(unit) or dimension.units.get(unit.lower()) if unit else _SAME
    if convert is None:
        raise ValueError(f"{unit!r:.20} is not a unit of this key; use {dimension.example}")
    if unit in _AMBIGUOUS:
        raise ValueError(f"{unit!r} could mean two things; write {_AMBIGUOUS[unit]}")
    try:
        value = float(convert(number))
    except OverflowError:
        raise ValueError(f"{text!r:.40} is too large; use {dimension.example}") from None
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _dimension(key: str) -> _Dimension:
    """Of a plain or a dotted key, such as `air.gains_db.0.1`."""
    words = re.findall(r"[a-z]+", key.lower())
    if words[-2:] == ["per", "s"]:
        return _PLAIN
    return _DIMENSIONS.get(words[-1], _PLAIN) if words else _PLAIN
