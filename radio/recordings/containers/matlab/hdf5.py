"""The variables of a version 7.3 MAT-file, which is HDF5. Reading one needs h5py."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from numpy.typing import NDArray

from radio.recordings.containers.matlab.variable import MAX_DEPTH, Read, Variable
from radio.recordings.errors import RecordingError
from radio.recordings.source import ByteSource

MAX_CHUNK_BYTES = 64 << 20
"""HDF5 inflates a chunk whole. MATLAB's own are far smaller."""
_MOST_INFLATION = 1032  # deflate's limit


def variables(source: ByteSource) -> list[Variable]:
    with _opened(source) as file, _explained():
        return list(_members(source, file, {file.id}))


def _members(source: ByteSource, group: Any, seen: set[Any]) -> Iterator[Variable]:
    import h5py

    for name in group:
        # MATLAB keeps the contents of cells under names that begin with #.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        member = group[name]
        if isinstance(member, h5py.Dataset):
            yield from _numeric(source, member)
        elif isinstance(member, h5py.Group) and member.id not in seen:
            seen.add(member.id)
            if member.name.count("/") <= MAX_DEPTH:
                yield from _members(source, member, seen)


def _numeric(source: ByteSource, dataset: Any) -> Iterator[Variable]:
    is_complex = dataset.dtype.names == ("real", "imag")
    dtype = dataset.dtype["real"] if is_complex else dataset.dtype
    if dtype.kind not in "iuf" or not dataset.shape or dataset.external or dataset.is_virtual:
        return
    name = dataset.name[1:].replace("/", ".")
    if math.prod(dataset.shape) * dtype.itemsize > _MOST_INFLATION * source.size:
        raise OSError(f"{name} is larger than the file can hold")
    if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > MAX_CHUNK_BYTES:
        raise RecordingError(
            f"{name} is stored in chunks of over {MAX_CHUNK_BYTES >> 20} MB. "
            "Save it again in MATLAB."
        )
    column = partial(_open_column, source, dataset.name)
    real, imag = (partial(column, part if is_complex else None) for part in ("real", "imag"))
    yield Variable(name, dataset.shape[::-1], dtype, real, imag if is_complex else None)


@contextmanager
def _open_column(source: ByteSource, name: str, part: str | None) -> Iterator[Read]:
    def read(start: int, count: int) -> NDArray[Any]:
        with _explained():
            run = slice(start, start + count)
            values = dataset[tuple(run if length > 1 else 0 for length in dataset.shape)]
            column: NDArray[Any] = (values[part] if part else values).reshape(-1)
            return column

    with _opened(source) as file:
        dataset = file[name]
        yield read


@contextmanager
def _opened(source: ByteSource) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise RecordingError(
            "it is a MATLAB 7.3 file. Run `pip install h5py`, or save it again with -v7."
        ) from None
    with source.open() as stream:
        with _explained():
            file = h5py.File(stream, "r")
        with file:
            yield file


@contextmanager
def _explained() -> Iterator[None]:
    """h5py reports damage under many names."""
    try:
        yield
    except RecordingError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise RecordingError("this MATLAB file is damaged or cut off. Save it again.") from error
