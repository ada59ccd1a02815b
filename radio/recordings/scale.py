"""Finds the full scale of samples that do not use their type's, where the evidence is strong."""

import re
from dataclasses import replace

import numpy as np

from radio.recordings.recording import Recording

_TWELVE_BITS = 2048
_TWELVE_BIT_RADIOS = re.compile(r"pluto|ad936\d|blade_?rf", re.IGNORECASE)
_COUNTS = (_TWELVE_BITS, 2**15, 2**23, 2**31)
_RAILS = (_TWELVE_BITS, 2**13, 2**15, 2**23)
_LEAST_AT_RAIL = 8


def with_evident_scale(recording: Recording, excerpts: list[bytes]) -> Recording:
    """`recording`, on the full scale that its values show, and with a warning that says so."""
    found = _evidence(recording, excerpts) if recording.encoding.full_scale is None else None
    if found is None:
        return recording
    full_scale, reason = found
    return replace(recording, encoding=replace(recording.encoding, full_scale=full_scale)).warned(
        f"{reason}, so full scale was taken to be {full_scale}. If it is not, give --full-scale."
    )


def _evidence(recording: Recording, excerpts: list[bytes]) -> tuple[int, str] | None:
    encoding = recording.encoding
    if not excerpts or encoding.bits == 8:
        return None
    with np.errstate(invalid="ignore"):
        sizes = np.abs(encoding.numbers(b"".join(excerpts)), dtype=np.float64)
    peak = sizes.max()
    if not 1 < peak <= _COUNTS[-1]:
        return None
    if encoding.kind == "u":
        centred = peak < 2 * _TWELVE_BITS and abs(sizes.mean() / _TWELVE_BITS - 1) < 0.1
        return (_TWELVE_BITS, "The values are centred in the range of 12 bits") if centred else None
    whole = np.array_equal(sizes, np.rint(sizes))
    # Twelve bits that were moved to the top of sixteen go in steps of 16.
    twelve_bits = peak <= _TWELVE_BITS and not (whole and np.all(sizes % 16 == 0))
    hardware = f"{recording.path.name} {recording.metadata.get('global', {}).get('core:hw')}"
    radio = _TWELVE_BIT_RADIOS.search(hardware)
    if encoding.kind == "f" and whole:
        counts = next(each for each in _COUNTS[not twelve_bits :] if peak <= each)
        like = " as a Pluto's are" if twelve_bits else ""
        return counts, f"The floats are whole numbers, in a converter's counts{like}"
    if radio and twelve_bits and (whole or np.median(sizes) > 1):
        return _TWELVE_BITS, f"The values fit the 12 bits of the radio that is named ({radio[0]})"
    for rail in _RAILS if encoding.kind == "i" else ():
        piled = np.count_nonzero(sizes >= rail - 1) >= _LEAST_AT_RAIL
        if piled and peak <= rail < encoding.divisor:
            return rail, f"The values clip at {rail.bit_length()} bits"
    return None
