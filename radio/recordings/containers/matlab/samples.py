"""IQ in a MATLAB .mat file: which variable holds it, and which hold its rate and frequency."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from radio.recordings.containers.matlab import hdf5, v5
from radio.recordings.containers.matlab.variable import Column, Read, Variable
from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.recording import Recording
from radio.recordings.source import ByteSource, Extent

MAX_VARIABLES = 10_000

_RATES = ("fs", "samplerate", "samprate", "samplingrate", "basebandsamplerate")
_FREQUENCIES = ("fc", "centerfrequency", "centrefrequency", "centerfreq", "inputcenter")
_HDF5_VERSIONS = (b"\x00\x02IM", b"\x02\x00MI")  # 0x0200. The text before it may say 7.0
_TYPES = ("i1", "u1", "i2", "u2", "i4", "f4", "f8")


def is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")


def open_matlab(path: Path, source: ByteSource) -> Recording:
    """The longest complex vector, or else the real vectors named I and Q."""
    version = hdf5 if source.head(128)[124:] in _HDF5_VERSIONS else v5
    variables: list[Variable] = []
    for variable in version.variables(source):
        variables.append(variable)
        if len(variables) > MAX_VARIABLES:
            raise RecordingError(
                f"it holds over {MAX_VARIABLES:,} MATLAB variables. Save the samples alone."
            )
    chosen, others = _choose(variables)
    assert chosen.imag is not None
    dtype = chosen.dtype if chosen.dtype.str[1:] in _TYPES else np.dtype("f8")
    size = 2 * chosen.length * dtype.itemsize
    interleaved = ByteSource(partial(_interleave, chosen.real, chosen.imag, dtype), size)
    period_s = _scalar(variables, ["xdelta"])  # as Keysight's analysers save it
    rate_hz = _scalar(variables, _RATES) or (1 / period_s if period_s else None)
    warning = f"{chosen.name} was read, as the longest complex vector, and not {_listed(others)}."
    return Recording(
        path,
        Encoding.of(dtype),
        interleaved,
        (Extent(0, size),),
        rate_hz,
        _scalar(variables, _FREQUENCIES),
        warnings=(warning,) if others else (),
    )


def _choose(variables: list[Variable]) -> tuple[Variable, list[Variable]]:
    vectors = [each for each in variables if each.length > 1 and each.length in each.shape]
    found = [each for each in variables if each.imag and each.length > 1]
    found.sort(key=lambda each: -each.length)
    if found and found[0] not in vectors:
        raise RecordingError(
            f"its samples are a MATLAB matrix ({_listed(found[:1])}). Save a vector: "
            "x(:, 1) for one of several channels, or x(:) for frames that follow each other."
        )
    if len(found) > 1 and found[0].length == found[1].length:
        raise RecordingError(
            f"it holds several complex MATLAB vectors ({_listed(found)}). "
            f"Save one alone, as with save('one.mat', '{found[0].name.partition('.')[0]}')."
        )
    if found:
        return found[0], found[1:]
    named = {each.key: each for each in vectors}
    i, q = named.get("i"), named.get("q")
    if i and q and (i.length, i.dtype) == (q.length, q.dtype):
        return Variable("I and Q", i.shape, i.dtype, i.real, q.real), []
    raise RecordingError(
        f"it holds no complex MATLAB vector ({_listed(variables) or 'and no other numbers'}). "
        "Save one channel as complex(i(:), q(:))."
    )


def _listed(variables: list[Variable]) -> str:
    return ", ".join(f"{v.name}: {'×'.join(map(str, v.shape[:4]))}" for v in variables[:5])


def _scalar(variables: list[Variable], keys: Iterable[str]) -> float | None:
    for variable in variables:
        if variable.length == 1 and variable.imag is None and variable.key in keys:
            with variable.real() as read:
                value = float(read(0, 1)[0])
            return value if 1e-15 < value < math.inf else None
    return None


class _Interleaved:
    """Two columns as the bytes of I, Q, I, Q... It is read in whole samples."""

    def __init__(self, reads: list[Read], dtype: np.dtype[np.generic]) -> None:
        self._reads, self._dtype, self._sample = reads, dtype, 0

    def seek(self, offset: int) -> None:
        self._sample = offset // (2 * self._dtype.itemsize)

    def read(self, size: int) -> bytes:
        pairs = np.empty((size // (2 * self._dtype.itemsize), 2), self._dtype)
        with np.errstate(invalid="ignore", over="ignore"):
            pairs[:, 0], pairs[:, 1] = (read(self._sample, len(pairs)) for read in self._reads)
        self._sample += len(pairs)
        return pairs.tobytes()


@contextmanager
def _interleave(real: Column, imag: Column, dtype: np.dtype[np.generic]) -> Iterator[_Interleaved]:
    with real() as read_real, imag() as read_imag:
        yield _Interleaved([read_real, read_imag], dtype)
