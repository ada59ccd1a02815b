"""Tells IQ of the stated type from mislabelled bytes, by a few short excerpts.

A radio's samples use little of their type's range, so the right integer type is the one in which
they take fewest bits to describe. Floats are plainer still: other bytes, read as floats, have
absurd exponents. A file is refused only when its excerpts agree.
"""

import numpy as np
from numpy.typing import NDArray

from radio.recordings.encoding import Encoding
from radio.recordings.recording import LARGEST_VALUE, Recording

_EXCERPTS = 32
_EXCERPT_SAMPLES = 2048
_LEAST_BYTES = 512  # fewer prove nothing
_DECISIVE_BITS = 0.5  # saved on each byte
_INTEGERS = [Encoding.named(name) for name in ("cu8", "ci8", "ci16_le", "ci16_be", "cu16_le")]
_SHORTS, _LONGS = Encoding.named("ci16_le"), Encoding.named("ci32_le")
_FLOATS = [Encoding.named(name) for name in ("cf32_le", "cf32_be", "cf64_le")]
_TEXT = bytes(range(32, 127)) + b"\t\n\r"

Cost = NDArray[np.float64]
"""Bits per byte, for each excerpt."""


def excerpts_of(recording: Recording) -> list[bytes]:
    """Pieces from all through the recording. Silence and dropouts, which tell nothing, are out."""
    count = min(_EXCERPT_SAMPLES, recording.samples // 8 * 8)  # whole samples of every type
    places = min(_EXCERPTS, recording.samples // max(count, 1))
    starts = np.linspace(0, recording.samples - count, places).astype(np.int64) // 8 * 8
    with recording.reader() as reader:
        pieces = [reader.read_bytes(int(start), count) for start in starts]
    width = recording.encoding.sample_bytes
    return [data for data in pieces if len(data) >= _LEAST_BYTES and data[width:] != data[:-width]]


def objection(excerpts: list[bytes], stated: Encoding, size: int) -> str | None:
    """Why these, from `size` bytes, are clearly not IQ of the stated type; and the remedy."""
    if not excerpts:
        return None
    if fault := _not_bare(excerpts, 0 if stated.big_endian else size):
        return fault
    if better := better_encoding(excerpts, stated):
        return f"the data is mislabelled: it is not {stated.name}, and {_advice(excerpts, better)}"
    if stated.kind == "f" and _absurd_share(excerpts, stated) > 0.25:
        return (
            f"read as {stated.name}, the values are absurdly large or small: "
            "the data is damaged or mislabelled. Give its true type with --format."
        )
    return real_valued(excerpts, stated)


def format_advice(excerpts: list[bytes], size: int) -> str:
    """What to do about bytes of no stated type."""
    if excerpts and (fault := _not_bare(excerpts, size)):
        return fault
    unknown = "its name does not tell how the samples are stored"
    if excerpts and (likely := _likely_encoding(excerpts)):
        return f"{unknown}. The data {_advice(excerpts, likely)}"
    return (
        f"{unknown}, nor does the data. Give --format the type that its recorder writes: cu8 for "
        "rtl_sdr, ci8 for hackrf_transfer, sc16q11 for a Pluto or bladeRF, cf32 for GNU Radio."
    )


def real_valued(excerpts: list[bytes], stated: Encoding) -> str | None:
    if not excerpts:
        return None
    i, q = stated.numbers(b"".join(excerpts)).reshape(-1, 2).T
    steady = [np.isfinite(rail[0]) and np.all(rail == rail[0]) for rail in (i, q)]
    # One rail of a very quiet receiver can stand still while the other flickers.
    if (any(steady) or np.array_equal(i, q)) and max(np.unique(i).size, np.unique(q).size) > 3:
        cause = "I never changes" if steady[0] else "Q never changes" if steady[1] else "I equals Q"
        return f"the samples are real-valued, not IQ: {cause}. Use a complex baseband recording."
    return None


def better_encoding(excerpts: list[bytes], stated: Encoding) -> Encoding | None:
    """The type that these clearly have, if it is not the stated one."""
    if not excerpts:
        return None
    if floats := _float_encoding(excerpts):
        swapped = floats.bits == stated.bits and _are_floats(excerpts, stated)
        return None if floats == stated or swapped else floats
    best, cost = _integer_costs(excerpts)[0]
    if stated.kind == "f":
        compact = np.median(cost) < 8 - _DECISIVE_BITS
        return best if compact and _absurd_share(excerpts, stated) > 0.25 else None
    return best if _clearly_less(cost, _cost(excerpts, stated)) else None


def _advice(excerpts: list[bytes], encoding: Encoding) -> str:
    advice = f"looks like {encoding.name}. Give --format {encoding.name}"
    bits = {("i", 16): 12, ("i", 32): 24}.get((encoding.kind, encoding.bits))
    if bits and np.abs(encoding.numbers(b"".join(excerpts)), dtype=float).max() <= 2 ** (bits - 1):
        return f"{advice}, and if the radio gives {bits} bits, --full-scale {2 ** (bits - 1)}."
    return f"{advice}."


def _not_bare(excerpts: list[bytes], size: int) -> str | None:
    if all(b"\n" in data and not data.translate(None, _TEXT) for data in excerpts):
        return "it holds text, not binary samples. Save it as .cf32 or .npy."
    # Behind a header of odd length, little-endian numbers pass for big-endian ones, or for none.
    # But the samples still end with the file.
    if lead := size % 8:
        aligned = _likely_encoding(excerpts)
        shifted = _likely_encoding([data[lead : lead - 16] for data in excerpts])
        in_step = shifted is None or shifted.big_endian or lead % (shifted.bits // 8) == 0
        if not in_step and (aligned is None or aligned.big_endian):
            return "its samples follow a header of an unknown kind. Save them with no header."
    return None


def _likely_encoding(excerpts: list[bytes]) -> Encoding | None:
    if floats := _float_encoding(excerpts):
        return floats
    (best, cost), (_, next_cost), *_ = _integer_costs(excerpts)
    return best if _clearly_less(cost, next_cost) else None


def _float_encoding(excerpts: list[bytes]) -> Encoding | None:
    return next((each for each in _FLOATS if _are_floats(excerpts, each)), None)


def _integer_costs(excerpts: list[bytes]) -> list[tuple[Encoding, Cost]]:
    """The cheapest first. Shorts with one rail empty are real, though they pass for longs."""
    types = _INTEGERS if real_valued(excerpts[:1], _SHORTS) else [*_INTEGERS, _LONGS]
    return sorted(((each, _cost(excerpts, each)) for each in types), key=lambda pair: pair[1].sum())


def _cost(excerpts: list[bytes], encoding: Encoding) -> Cost:
    return np.array([_bits_per_byte(data, encoding) for data in excerpts])


def _clearly_less(cost: Cost, other: Cost) -> bool:
    """Where a receiver clips, the wrong type is the shorter; one clear vote against is a veto."""
    saved = other - cost
    return bool(np.median(saved) > _DECISIVE_BITS and saved.min() > -_DECISIVE_BITS)


def _absurd_share(excerpts: list[bytes], encoding: Encoding) -> float:
    """How many of the finite floats, zeros aside, no receiver would give."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(encoding.numbers(b"".join(excerpts)))
        absurd = ~((sizes > 1e-18) & (sizes < LARGEST_VALUE))[np.isfinite(sizes) & (sizes != 0)]
    return float(absurd.mean()) if absurd.size else 0.0


def _are_floats(excerpts: list[bytes], encoding: Encoding) -> bool:
    """Whether I and Q both are sane floats, of either sign."""
    if encoding.kind != "f" or _absurd_share(excerpts, encoding) > 0.01:
        return False
    pairs = encoding.numbers(b"".join(excerpts)).reshape(-1, 2)
    with np.errstate(invalid="ignore"):
        return bool(np.all((pairs > 0).any(axis=0) & (pairs < 0).any(axis=0)))


def _bits_per_byte(data: bytes, encoding: Encoding) -> float:
    """The entropy of a Gaussian with these integers' spread, in steps of their common factor."""
    pairs = encoding.numbers(data).astype(np.int64).reshape(-1, 2)
    step = max(int(np.gcd.reduce((pairs - pairs[0]).ravel())), 1)
    variance = pairs.var(axis=0).mean() / step**2
    bits = 0.5 * np.log2(1 + 2 * np.pi * np.e * variance)
    return float(min(8 * bits / encoding.bits, 8))
