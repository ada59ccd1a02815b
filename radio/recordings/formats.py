"""Picks the reader for a file: by its header, or else its sidecar, or else its name."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from radio.recordings import plausibility
from radio.recordings.containers import gnuradio, sigmf
from radio.recordings.containers.archive import members
from radio.recordings.containers.matlab.samples import is_matlab, open_matlab
from radio.recordings.containers.npy import is_npy, open_npy
from radio.recordings.containers.sdriq import is_sdriq, open_sdriq
from radio.recordings.containers.wav import is_wav, open_wav
from radio.recordings.encoding import Encoding
from radio.recordings.errors import MetadataError, RecordingError
from radio.recordings.names import Tuning, container_ending, name_encoding, name_tuning
from radio.recordings.recording import Recording
from radio.recordings.scale import with_evident_scale
from radio.recordings.source import ByteSource, sibling

HEAD_BYTES = 512
"""Enough to know any header by."""

_READERS: dict[Callable[[bytes], bool], Callable[[Path, ByteSource], Recording]] = {
    is_wav: open_wav,
    is_npy: open_npy,
    is_sdriq: open_sdriq,
    is_matlab: open_matlab,
    gnuradio.is_gnuradio: gnuradio.open_inline,
}
_EXPORT = "which is not read. Export the samples as WAV or SigMF."
_UNREAD = {
    rb"\x1f\x8b\x08|PK\x03\x04|\xfd7zXZ\0|BZh\d1AY&SY|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": (
        "it is compressed. Unpack it first."
    ),
    rb"(?s).{257}ustar": "it is a tar archive. Unpack it first.",
    rb"ZIQ[_2]": f"it is SatDump's ZIQ, {_EXPORT}",
    rb"BLUE(EEEI|IEEE)": f"it is a Midas BLUE file, {_EXPORT}",
    rb"\x89HDF\r\n": f"it is HDF5, {_EXPORT}",
    rb"TDSm": f"it is LabVIEW's TDMS, {_EXPORT}",
    rb"fLaC|OggS\0|RIFX|riff\x2e\x91": f"it is an audio file of a kind {_EXPORT}",
}
_BARE = "If it holds bare samples, give --format."
_NO_HEADER = {
    ".wav": f"it has no WAV header. {_BARE}",
    ".rf64": f"it has no WAV header. {_BARE}",
    ".npy": f"it has no .npy header. {_BARE}",
    ".mat": "it is not a MATLAB file of version 5 or later. Save it again with -v7.",
    ".sdriq": "its .sdriq header is damaged, or older than SDRangel 4.2. Mend it with rescuesdriq.",
}


def has_header(head: bytes) -> bool:
    """Whether these first bytes are known to be anything but samples."""
    return any(knows(head) for knows in _READERS) or any(re.match(each, head) for each in _UNREAD)


def describe(
    path: Path, source: ByteSource, asked: Encoding | None, full_scale: float | None, *, piped: bool
) -> Recording:
    """All that the file, its sidecars and its name say, checked against the data."""
    if source.size == 0:
        raise RecordingError("it is empty. Record it again.")
    recording = _by_header(path, source, piped)
    if recording is not None:
        recording = _with_true_type(_not_empty(recording), asked)
        excerpts = plausibility.excerpts_of(recording)
        fault = plausibility.real_valued(excerpts, recording.encoding)
    else:
        recording = _not_empty(_without_header(path, source, asked, piped))
        excerpts = plausibility.excerpts_of(recording)
        fault = plausibility.objection(excerpts, recording.encoding, recording.extents[-1].size)
    if fault:
        raise RecordingError(fault)
    named = name_encoding(path)
    full_scale = full_scale or recording.encoding.full_scale
    if named and named == recording.encoding:
        full_scale = full_scale or named.full_scale
    recording = replace(recording, encoding=replace(recording.encoding, full_scale=full_scale))
    recording = with_evident_scale(recording, excerpts)
    sidecars = [] if piped or recording.metadata else _sidecar_tunings(path)
    for tuning in [*sidecars, name_tuning(path.name)]:
        recording = replace(
            recording,
            sample_rate_hz=recording.sample_rate_hz or tuning.sample_rate_hz,
            frequency_hz=recording.frequency_hz or tuning.frequency_hz,
        )
    return recording.warned(*cut_off(recording.extents[-1].size, recording.encoding))


def cut_off(size: int, encoding: Encoding) -> list[str]:
    """A warning, if `size` bytes end within a sample."""
    spare = size % encoding.sample_bytes
    return [f"The last sample is cut off, at {spare} of its bytes, and was dropped."] * bool(spare)


def _not_empty(recording: Recording) -> Recording:
    if recording.samples <= 0:
        raise RecordingError("it is empty: it holds no whole sample. Record it again.")
    return recording


def _by_header(path: Path, source: ByteSource, piped: bool) -> Recording | None:
    head = source.head(HEAD_BYTES)
    if not piped:
        if path.suffix.lower() == gnuradio.DETACHED and gnuradio.is_gnuradio(head):
            data = sibling(path, path.stem)
            if data is None:
                raise RecordingError(f"its data file, {path.stem}, is missing. Put it beside it.")
            recording = gnuradio.open_detached(path, ByteSource.file(data), source)
            return replace(recording, companions=(data,))
        headers = sibling(path, path.name + gnuradio.DETACHED)
        if headers and gnuradio.is_gnuradio(ByteSource.file(headers).head(HEAD_BYTES)):
            recording = gnuradio.open_detached(path, source, ByteSource.file(headers))
            return replace(recording, companions=(headers,))
    return next((read(path, source) for knows, read in _READERS.items() if knows(head)), None)


def _with_true_type(recording: Recording, asked: Encoding | None) -> Recording:
    """A header is believed before --format, but the data before both.

    Old versions of hackrf_transfer put signed bytes in a WAV, whose bytes are unsigned.
    """
    stated, excerpts = recording.encoding, plausibility.excerpts_of(recording)
    if asked and asked.bits == stated.bits and (asked.kind == "f") == (stated.kind == "f"):
        fits = asked.kind != "f" and not plausibility.better_encoding(excerpts, asked)
        if asked == stated or fits:
            scale = asked.full_scale or stated.full_scale
            return replace(recording, encoding=replace(asked, full_scale=scale))
    if better := plausibility.better_encoding(excerpts, stated):
        return _not_empty(replace(recording, encoding=better)).warned(
            f"Its header says {stated.name}, but the data is plainly {better.name}, and was read "
            "as that."
        )
    if asked:
        return recording.warned(f"Its header says {stated.name}, so --format was not used.")
    return recording


def _without_header(
    path: Path, source: ByteSource, asked: Encoding | None, piped: bool
) -> Recording:
    ending = None if piped else container_ending(path.name)
    if ending in sigmf.ARCHIVES:
        return sigmf.open_archive(path, asked)
    if ending == sigmf.META:
        return sigmf.open_meta(path, asked)
    if ending == ".coco":
        return _open_coco(path, asked)
    head = source.head(HEAD_BYTES)
    for magic, refusal in _UNREAD.items():
        if re.match(magic, head):
            raise RecordingError(refusal)
    encoding = asked or name_encoding(path) or (Encoding.named("cf32") if piped else None)
    try:
        if not piped and (described := sigmf.open_data(path, asked)):
            return described
    except MetadataError as error:
        if encoding is None:
            raise
        warning = f"The {sigmf.META} beside it was not used: {error}"
        return Recording.bare(path, encoding, source).warned(warning)
    if ending in (".mat", ".sdriq") or (ending in _NO_HEADER and not asked):
        raise RecordingError(_NO_HEADER[ending])
    if encoding:
        return Recording.bare(path, encoding, source)
    excerpts = plausibility.excerpts_of(Recording.bare(path, Encoding.named("cf32"), source))
    missing = f"{path.stem}{sigmf.META} is missing, and " if ending == sigmf.DATA else ""
    raise RecordingError(missing + plausibility.format_advice(excerpts, source.size))


def _open_coco(path: Path, encoding: Encoding | None) -> Recording:
    """Universal Radio Hacker's compressed tar of one file, of floats unless its ending differs."""
    files = members(path)
    if len(files) != 1:
        raise RecordingError(f"the archive holds {len(files)} files. Unpack it, and name one.")
    [(name, source)] = files.items()
    return Recording.bare(path, encoding or name_encoding(name) or Encoding.named("cf32"), source)


def _sidecar_tunings(path: Path) -> list[Tuning]:
    """From the text file that a PortaPack writes beside a capture, and from SigMF beside a WAV."""
    tunings = []
    if notes := sibling(path, f"{path.stem}.txt"):
        text = ByteSource.file(notes).head(4096)
        rate, frequency = (
            re.search(rb"^%b=([1-9]\d{0,11})\s*$" % key, text, re.MULTILINE)
            for key in (b"sample_rate", b"center_frequency")
        )
        tunings.append(Tuning(*(float(each[1]) if each else None for each in (rate, frequency))))
    with suppress(RecordingError):  # the samples are known without it
        tunings += sigmf.tunings(path)
    return tunings
