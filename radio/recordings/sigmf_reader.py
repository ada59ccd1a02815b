"""SigMF pairs and archives.

The `sigmf` package is not used for reading. It centres cu8 on 128, which adds DC; returns
`header_bytes` as samples; mixes up the recordings of an archive; and finds a missing data file
only on the first read.
"""

import hashlib
import json
from pathlib import Path, PurePosixPath
from typing import IO, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from radio.recordings.archive import members
from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.recording import Extent, Recording, Source

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
MAX_META_BYTES = 256 << 20


class _Section(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: f"core:{name}", allow_inf_nan=False)


class _Global(_Section):
    datatype: str
    sample_rate: float | None = Field(None, gt=0)
    num_channels: int = 1
    offset: int = Field(0, ge=0)
    trailing_bytes: int = Field(0, ge=0)
    dataset: str | None = None
    sha512: str | None = None


class _Capture(_Section):
    sample_start: int = Field(0, ge=0)
    header_bytes: int = Field(0, ge=0)
    frequency: float | None = None


class _Meta(BaseModel):
    info: _Global = Field(alias="global")
    captures: list[_Capture] = []


def open_pair(path: Path, encoding: Encoding | None) -> Recording:
    """The recording of which `path` is the metadata or the data file."""
    meta_path = path if path.suffix.lower() == META else _sibling(path, path.stem + META)
    if meta_path is None:
        raise RecordingError(f"{path.stem}{META} is missing. Put it beside it, or give --format.")
    with meta_path.open("rb") as stream:
        document, meta = _parse(stream)
    name = PurePosixPath(meta.info.dataset or path.stem + DATA).name
    data_path = _sibling(path, name)
    if data_path is None:
        raise RecordingError(f"its data file, {name}, is missing. Put it in the same folder.")
    return _describe(path, document, meta, Source.file(data_path), encoding)


def open_archive(path: Path, encoding: Encoding | None) -> Recording:
    """The one recording in a tar or zip archive, read in place."""
    files = members(path)
    metas = [name for name in files if name.suffix.lower() == META]
    if len(metas) != 1:
        listed = f" ({', '.join(name.stem for name in metas[:5])})" if metas else ""
        raise RecordingError(
            f"the archive holds {len(metas)} recordings{listed}. Unpack it, and name one {META}."
        )
    with files[metas[0]].open() as stream:
        document, meta = _parse(stream)
    wanted = metas[0].parent / (meta.info.dataset or metas[0].stem + DATA)
    for name, dataset in files.items():
        if str(name).lower() == str(wanted).lower():
            return _describe(path, document, meta, dataset, encoding)
    raise RecordingError(f"its data file, {wanted}, is missing. Make the archive again.")


def _sibling(path: Path, name: str) -> Path | None:
    """The file called `name` in `path`'s folder, in that letter case or else in any."""
    files = [file for file in path.parent.iterdir() if file.name.lower() == name.lower()]
    return min(files, key=lambda file: file.name != name, default=None)


def _parse(stream: IO[bytes]) -> tuple[dict[str, Any], _Meta]:
    text = stream.read(MAX_META_BYTES + 1)
    if len(text) > MAX_META_BYTES:
        raise RecordingError(f"the metadata is over {MAX_META_BYTES >> 20} MB. Split the file.")
    try:
        # An author's name in some Windows code page is no reason to refuse the samples.
        document = json.loads(text.decode(json.detect_encoding(text), errors="replace"))
    except (ValueError, RecursionError) as error:
        raise RecordingError(f"the metadata is not JSON: {error}. Correct it.") from error
    try:
        return document, _Meta.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "the top level"
        cause = "should be an object" if first["type"] == "model_type" else first["msg"].lower()
        raise RecordingError(f"{key}: {cause}. Correct the metadata.") from error


def _describe(
    path: Path, document: dict[str, Any], meta: _Meta, dataset: Source, encoding: Encoding | None
) -> Recording:
    encoding = encoding or Encoding.named(meta.info.datatype)
    if meta.info.num_channels != 1:
        raise RecordingError(
            f"core:num_channels is {meta.info.num_channels}. Save one channel in its own recording."
        )
    frequencies = list(dict.fromkeys(c.frequency for c in meta.captures if c.frequency is not None))
    warnings = []
    if len(frequencies) > 1:
        warnings.append(f"The recording spans {len(frequencies)} centre frequencies.")
    if meta.info.sha512 and meta.info.sha512.strip().lower() != _sha512(dataset):
        warnings.append("The data does not match its core:sha512: it was cut, edited or damaged.")
    return Recording(
        path,
        encoding,
        dataset,
        _extents(meta, encoding, dataset.size - meta.info.trailing_bytes),
        sample_rate_hz=meta.info.sample_rate,
        frequency_hz=frequencies[0] if len(frequencies) == 1 else None,
        metadata=document,
        warnings=tuple(warnings),
    )


def _sha512(dataset: Source) -> str:
    digest = hashlib.sha512()
    with dataset.open() as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def _extents(meta: _Meta, encoding: Encoding, end: int) -> tuple[Extent, ...]:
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
    return tuple(extent for extent in extents if extent.size > 0)
