"""SigMF pairs and archives.

The `sigmf` package is not used for reading. It centres cu8 on 128, which adds DC; returns
`header_bytes` as samples; mixes up the recordings of an archive; and finds a missing data file
only on the first read.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import TYPE_CHECKING, Any

from radio.recordings.containers.archive import members
from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.names import Tuning
from radio.recordings.recording import Recording
from radio.recordings.source import ByteSource, Extent, merged, neighbours, sibling

if TYPE_CHECKING:
    from radio.recordings.containers.sigmf_metadata import Metadata

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
MAX_META_BYTES = 256 << 20
_MOST_SEARCHED, _LARGEST_SEARCHED_BYTES = 1000, 1 << 20
_SDRANGEL_FULL_SCALE = 2**23  # it keeps 24 bits in the low end of its 32-bit integers


def open_meta(path: Path, encoding: Encoding | None) -> Recording:
    """The recording whose metadata is at `path`."""
    document, meta = _parse(ByteSource.file(path))
    names = _data_names(path, meta)
    data_path = next(filter(None, (sibling(path, name) for name in names)), None)
    if data_path is None:
        name = _dataset(meta) or names[0]
        raise RecordingError(f"its data file, {name}, is missing. Put it in the same folder.")
    recording = _describe(path, document, meta, ByteSource.file(data_path), encoding)
    return replace(recording, companions=(data_path,)).warned(*_renamed(meta, data_path))


def open_data(path: Path, encoding: Encoding | None) -> Recording | None:
    """The recording whose samples are at `path`, if metadata beside it describes them."""
    for meta_path, document, meta in _descriptions(path):
        recording = _describe(path, document, meta, ByteSource.file(path), encoding)
        return replace(recording, companions=(meta_path,)).warned(*_renamed(meta, path))
    return None


def tunings(path: Path) -> list[Tuning]:
    """What metadata beside `path` says of it, for a file that has a header of its own."""
    return [_tuning(meta) for _, _, meta in _descriptions(path)]


def _descriptions(path: Path) -> Iterator[tuple[Path, dict[str, Any], "Metadata"]]:
    """The metadata of `path`: under its own name first, and then any that names it."""
    for meta_path in filter(None, [sibling(path, stem + META) for stem in (path.stem, path.name)]):
        document, meta = _parse(ByteSource.file(meta_path))
        # Of x.sigmf-data and x.cf32, which may be a conversion of it, it describes only one.
        others = filter(None, (sibling(path, name) for name in _data_names(meta_path, meta)))
        if path.suffix.lower() == DATA or next(others, path).samefile(path):
            yield meta_path, document, meta
    metas = sorted(file for file in neighbours(path) if file.suffix.lower() == META)
    for meta_path in metas[:_MOST_SEARCHED]:
        with suppress(RecordingError, OSError):  # another recording's faults are not this one's
            if meta_path.is_file() and meta_path.stat().st_size <= _LARGEST_SEARCHED_BYTES:
                source = ByteSource.file(meta_path)
                if b"core:dataset" in source.head(source.size):
                    document, meta = _parse(source)
                    if _dataset(meta) == path.name:
                        yield meta_path, document, meta


def _dataset(meta: "Metadata") -> str:
    return PureWindowsPath(meta.info.dataset or "").name  # this takes either kind of slash


def _data_names(meta_path: Path, meta: "Metadata") -> list[str]:
    """Likeliest first. In a pair that was copied or renamed, core:dataset has the old name."""
    own, dataset = meta_path.stem, _dataset(meta)
    return [own + PurePosixPath(dataset).suffix, dataset, own + DATA] if dataset else [own + DATA]


def _renamed(meta: "Metadata", data_path: Path) -> list[str]:
    """Only where the old name is still there can there be doubt."""
    named = sibling(data_path, _dataset(meta))
    if named is None or named.samefile(data_path):
        return []
    return [f"{data_path.name} was read, though core:dataset names {named.name}."]


def open_archive(path: Path, encoding: Encoding | None) -> Recording:
    """The one recording in a tar or zip archive, read in place."""
    files = members(path)
    metas = [name for name in files if name.suffix.lower() == META]
    if len(metas) != 1:
        listed = f" ({', '.join(name.stem for name in metas[:5])})" if metas else ""
        raise RecordingError(
            f"the archive holds {len(metas)} recordings{listed}. Unpack it, and name one {META}."
        )
    document, meta = _parse(files[metas[0]])
    beside = {name.name.lower(): files[name] for name in files if name.parent == metas[0].parent}
    names = _data_names(Path(metas[0].name), meta)
    for name in names:
        if name.lower() in beside:
            return _describe(path, document, meta, beside[name.lower()], encoding)
    raise RecordingError(f"its data file, {names[0]}, is missing. Make the archive again.")


def _parse(source: ByteSource) -> tuple[dict[str, Any], "Metadata"]:
    if source.size > MAX_META_BYTES:
        raise RecordingError(f"the metadata is over {MAX_META_BYTES >> 20} MB. Split the file.")
    # Late, since pydantic is slow to import, and most recordings have no metadata.
    from radio.recordings.containers.sigmf_metadata import parse

    return parse(source.head(source.size))


def _describe(
    path: Path,
    document: dict[str, Any],
    meta: "Metadata",
    dataset: ByteSource,
    encoding: Encoding | None,
) -> Recording:
    encoding = encoding or Encoding.named(meta.info.datatype)
    if meta.info.sdrangel_bits and (encoding.kind, encoding.bits) == ("i", 32):
        encoding = replace(encoding, full_scale=_SDRANGEL_FULL_SCALE)
    if meta.info.num_channels != 1:
        raise RecordingError(
            f"core:num_channels is {meta.info.num_channels}. Save one channel in its own recording."
        )
    warnings = []
    if len(frequencies := _frequencies(meta)) > 1:
        warnings.append(f"The recording spans {len(frequencies)} centre frequencies.")
    if meta.info.sha512 and meta.info.sha512.strip().lower() != _sha512(dataset):
        warnings.append("The data does not match its core:sha512: it was cut, edited or damaged.")
    return Recording(
        path,
        encoding,
        dataset,
        _extents(meta, encoding, dataset.size - meta.info.trailing_bytes),
        *_tuning(meta),
        metadata=document,
        warnings=tuple(warnings),
    )


def _frequencies(meta: "Metadata") -> set[float]:
    return {capture.frequency for capture in meta.captures if capture.frequency is not None}


def _tuning(meta: "Metadata") -> Tuning:
    frequencies = _frequencies(meta)
    frequency_hz = frequencies.pop() if len(frequencies) == 1 else None
    return Tuning(meta.info.sample_rate or None, frequency_hz)


def _sha512(dataset: ByteSource) -> str:
    digest = hashlib.sha512()
    with dataset.open() as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def _extents(meta: "Metadata", encoding: Encoding, end: int) -> tuple[Extent, ...]:
    """The sample bytes that lie between the captures' headers."""
    captures = sorted(meta.captures, key=lambda capture: capture.sample_start)
    # Writers differ on whether sample_start includes core:offset. If it does, none is below it.
    origin = meta.info.offset if all(c.sample_start >= meta.info.offset for c in captures) else 0
    extents, offset, sample = [], 0, origin
    for capture in captures:
        if capture.header_bytes:
            size = (capture.sample_start - sample) * encoding.sample_bytes
            extents.append(Extent(offset, min(size, end - offset)))
            offset, sample = offset + size + capture.header_bytes, capture.sample_start
    extents.append(Extent(offset, end - offset))
    return merged(extents)
