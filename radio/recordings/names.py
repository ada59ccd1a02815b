"""What a file's name says: its sample type, its sample rate and its centre frequency."""

import re
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from radio.recordings.encoding import Encoding

CONTAINER_ENDINGS = (
    *(".sigmf-meta", ".sigmf-data", ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"),
    *(".wav", ".rf64", ".npy", ".mat", ".sdriq", ".coco", ".hdr"),
)
# Universal Radio Hacker's "complex16" and "complex32" count the bits of I and Q together.
_ENDINGS = {
    "cu8": "cu8 uc8 complex16u",
    "ci8": "ci8 cs8 sc8 c8 sc8q7 complex16s",
    "cu16_le": "cu16 complex32u",
    "ci16_le": "ci16 cs16 sc16 c16 sc16q11 complex32s",
    "ci32_le": "ci32 cs32 sc32",
    "cf32_le": "cf32 fc32 cfile complex",
    "cf64_le": "cf64 fc64",
}
BARE_ENDINGS = {f".{end}": name for name, ends in _ENDINGS.items() for end in ends.split()}
_FULL_SCALES = {".sc16q11": 2048}  # bladeRF's 12 bits
# As endings these mean IQ to SatDump, but real samples to rtl_433 and inspectrum.
_NUMBER_TYPES = {"u8": "cu8", "s8": "ci8", "s16": "ci16_le", "f32": "cf32_le"}
_NUMPY_TYPES = {"uint8": "cu8", "int8": "ci8", "int16": "ci16_le", "int32": "ci32_le"}
_NUMPY_TYPES |= {"float32": "cf32_le", "complex64": "cf32_le", "complex128": "cf64_le"}

_GQRX = re.compile(r"_\d{8}_\d{6}_(\d{1,12})_(\d{1,9})_fc\.", re.ASCII)
_KIWI = re.compile(r"\d{8}T\d{6}Z_(\d{1,9})_", re.ASCII)
_SATDUMP = re.compile(r"\dSPS_\d+Hz\.(u8|s8|s16|f32)$", re.ASCII)
_URH = re.compile(r"-(\d+)(?:_(\d+))?([KMG]?)Hz-(\d+)(?:_(\d+))?([KMG]?)Sps", re.ASCII)
_QUANTITY = re.compile(
    r"(?<![a-z\d.,])(\d{1,12}(?:\.\d{1,9})?)([kmg]?)(hz|sps|)(?![a-z\d])", re.ASCII | re.IGNORECASE
)
_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}
_LEAST_LONE_FREQUENCY_HZ = 100e6  # below this, a lone "20M" may as well be a rate


class Tuning(NamedTuple):
    sample_rate_hz: float | None = None
    frequency_hz: float | None = None


def container_ending(name: str) -> str | None:
    return next((end for end in CONTAINER_ENDINGS if name.lower().endswith(end)), None)


def format_encoding(sample_format: str) -> Encoding:
    """The encoding that a user means: by SigMF's name or NumPy's, or by a file's ending.

    >>> format_encoding(".C16").name, format_encoding("sc16q11").full_scale
    ('ci16_le', 2048)
    """
    text = sample_format.strip().lower().removeprefix(".")
    name = BARE_ENDINGS.get(f".{text}") or (_NUMBER_TYPES | _NUMPY_TYPES).get(text)
    return replace(Encoding.named(name or sample_format), full_scale=_FULL_SCALES.get(f".{text}"))


def name_encoding(path: PurePath) -> Encoding | None:
    """The encoding of bare samples under this name, if it tells."""
    if path.suffix.lower() in BARE_ENDINGS or _SATDUMP.search(path.name):
        return format_encoding(path.suffix)
    return Encoding.named("cf32_le") if _GQRX.search(path.name) else None


def reads_as_cf32(path: PurePath) -> bool:
    """Whether nothing in this name contradicts bare 32-bit floats."""
    encoding = name_encoding(path)
    return not container_ending(path.name) and (encoding is None or encoding.name == "cf32_le")


def name_tuning(name: str) -> Tuning:
    """Only what the name says beyond doubt.

    >>> name_tuning("g001_433.92M_250k.cu8")
    Tuning(sample_rate_hz=250000.0, frequency_hz=433920000.0)
    >>> name_tuning("first_100k.cf32")
    Tuning(sample_rate_hz=None, frequency_hz=None)
    """
    if match := _GQRX.search(name):
        return Tuning(float(match[2]) or None, float(match[1]) or None)
    if match := _KIWI.match(name):
        return Tuning(None, float(match[1]) or None)
    if match := _URH.search(name):  # it writes "_" for the decimal point
        frequency, rate = (f"{match[at]}.{match[at + 1] or 0}" for at in (1, 4))
        return Tuning(_scaled(rate, match[6]) or None, _scaled(frequency, match[3]) or None)
    found: dict[str, set[float]] = {}
    for match in _QUANTITY.finditer(name):
        # In "2_4Msps" the number may be 4 or 2.4.
        whole = re.search(r"(?<![^_-])\d{1,3}_$", name[: match.start()]) is None
        if whole or len(match[1]) > 3:
            unit = match[3].lower() or match[2].replace("K", "k")
            found.setdefault(unit, set()).add(_scaled(match[1], match[2]))
    single = {unit: values.pop() or None for unit, values in found.items() if len(values) == 1}
    # By rtl_433's convention, a bare M marks the frequency and a bare k the rate.
    frequency_hz = single.get("hz") or single.get("M")
    rate_hz = single.get("sps") or (single.get("k") if frequency_hz else None)
    if not rate_hz and not single.get("hz") and (frequency_hz or 0) < _LEAST_LONE_FREQUENCY_HZ:
        frequency_hz = None
    return Tuning(rate_hz, frequency_hz)


def _scaled(number: str, prefix: str) -> float:
    return float(f"{number}e{_PREFIXES[prefix.lower()]}")
