"""Tells IQ of the stated type from mislabelled bytes, by a few short excerpts.

A radio's samples use little of their type's range, so the right integer type is the one in which
they take fewest bits to describe. Floats are plainer still: other bytes, read as floats, have
absurd exponents. A file is refused only when its excerpts agree.
"""

import numpy as np

from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.recording import LARGEST_VALUE, Recording

_EXCERPTS = 32
_EXCERPT_SAMPLES = 2048
_LEAST_BYTES = 512  # fewer prove nothing
_DECISIVE_BITS = 0.5  # saved on each byte
_INTEGERS = [Encoding.named(name) for name in ("cu8", "ci8", "ci16_le", "ci16_be", "cu16_le")]
_FLOATS = [Encoding.named(name) for name in ("cf32_le", "cf32_be", "cf64_le")]
_TEXT = bytes(range(32, 127)) + b"\t\n\r"


def check_plausible(recording: Recording) -> None:
    """Raise RecordingError if the data is clearly not IQ in the recording's encoding."""
    stated = recording.encoding
    excerpts = [data for data in _excerpts(recording) if len(data) >= _LEAST_BYTES]
    # Silence and dropouts read the same in every type.
    width = stated.sample_bytes
    excerpts = [data for data in excerpts if data[width:] != data[:-width]]
    if not excerpts:
        return
    if all(b"\n" in data and not data.translate(None, _TEXT) for data in excerpts):
        raise RecordingError("it holds text, not binary samples. Save it as .cf32 or .npy.")
    if better := _better_encoding(excerpts, stated):
        raise RecordingError(
            f"the data is mislabelled: it is not {stated.name}, and looks like {better.name}. "
            f"Give --format {better.name}."
        )
    if stated.kind == "f" and _absurd_share(excerpts, stated) > 0.25:
        raise RecordingError(
            f"read as {stated.name}, the values are absurdly large or small: "
            "the data is damaged or mislabelled. Give its true type with --format."
        )
    i, q = stated.numbers(b"".join(excerpts)).reshape(-1, 2).T
    steady = [np.isfinite(rail[0]) and np.all(rail == rail[0]) for rail in (i, q)]
    # One rail of a very quiet receiver can stand still while the other flickers.
    if (any(steady) or np.array_equal(i, q)) and max(np.unique(i).size, np.unique(q).size) > 3:
        cause = "I never changes" if steady[0] else "Q never changes" if steady[1] else "I equals Q"
        raise RecordingError(
            f"the samples are real-valued, not IQ: {cause}. Use a complex baseband recording."
        )


def _excerpts(recording: Recording) -> list[bytes]:
    count = min(_EXCERPT_SAMPLES, recording.samples // 8 * 8)  # whole samples of every type
    places = min(_EXCERPTS, recording.samples // max(count, 1))
    starts = np.linspace(0, recording.samples - count, places).astype(np.int64) // 8 * 8
    with recording.reader() as reader:
        return [reader.read_bytes(int(start), count) for start in starts]


def _better_encoding(excerpts: list[bytes], stated: Encoding) -> Encoding | None:
    floats = next((each for each in _FLOATS if _are_floats(excerpts, each)), None)
    if floats is not None:
        swapped = floats.bits == stated.bits and _are_floats(excerpts, stated)
        return None if floats == stated or swapped else floats
    costs = {each: [_bits_per_byte(data, each) for data in excerpts] for each in _INTEGERS}
    best = min(costs, key=lambda each: sum(costs[each]))
    if stated.kind == "f":
        compact = np.median(costs[best]) < 8 - _DECISIVE_BITS
        return best if compact and _absurd_share(excerpts, stated) > 0.25 else None
    # Where a receiver clips, the wrong type is the shorter; one clear vote against is a veto.
    saved = np.array([_bits_per_byte(data, stated) for data in excerpts]) - costs[best]
    return best if np.median(saved) > _DECISIVE_BITS and saved.min() > -_DECISIVE_BITS else None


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
