"""Picks the reader for a file, by its ending."""

from dataclasses import replace
from pathlib import Path

from radio.recordings import sigmf_reader
from radio.recordings.archive import members
from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.npy import is_npy, open_npy
from radio.recordings.plausibility import check_plausible
from radio.recordings.recording import READ_ERRORS, Extent, Recording, Source, unreadable
from radio.recordings.wav import is_wav, open_wav

BARE_ENDINGS = {
    ".cu8": "cu8",
    ".cs8": "ci8",
    ".ci8": "ci8",
    ".cu16": "cu16_le",
    ".cs16": "ci16_le",
    ".ci16": "ci16_le",
    ".sc16": "ci16_le",
    ".cf32": "cf32_le",
    ".fc32": "cf32_le",
    ".cfile": "cf32_le",
    ".cf64": "cf64_le",
    # Universal Radio Hacker counts the bits of I and Q together.
    ".complex": "cf32_le",
    ".complex16u": "cu8",
    ".complex16s": "ci8",
    ".complex32u": "cu16_le",
    ".complex32s": "ci16_le",
}
_PACKED = (b"\x1f\x8b\x08", b"PK\x03\x04", b"\xfd7zXZ\x00", b"BZh91AY&SY", b"\x28\xb5\x2f\xfd")


def open_recording(path: str | Path, sample_format: str | None = None) -> Recording:
    """Describe and check a recording, without loading it.

    `sample_format` is a SigMF type name. It is needed where the ending does not tell the type,
    and overrides what the ending or SigMF metadata says.
    """
    path = Path(path)
    try:
        recording = _describe(path, Encoding.named(sample_format) if sample_format else None)
        if recording.samples <= 0:
            raise RecordingError("it is empty: it holds no whole sample. Record it again.")
        check_plausible(recording)
    except RecordingError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise RecordingError(f"{path}: {error}") from error
    except READ_ERRORS as error:
        raise unreadable(path, error) from error
    spare = recording.extents[-1].size % recording.encoding.sample_bytes
    cut = f"The last sample is cut off, at {spare} of its bytes, and was dropped."
    return replace(recording, warnings=(*recording.warnings, cut)) if spare else recording


def _describe(path: Path, encoding: Encoding | None) -> Recording:
    size, ending = path.stat().st_size, path.suffix.lower()
    if not path.is_file():
        raise RecordingError("it is a folder, a pipe or a device. Name a file.")
    if size == 0:
        raise RecordingError("it is empty. Record it again.")
    if path.name.lower().endswith(sigmf_reader.ARCHIVES):
        return sigmf_reader.open_archive(path, encoding)
    if ending == sigmf_reader.META or (ending == sigmf_reader.DATA and not encoding):
        return sigmf_reader.open_pair(path, encoding)
    if ending == ".coco":
        return _open_coco(path, encoding)
    with path.open("rb") as stream:
        head = stream.read(12)
    if is_wav(head) or (ending == ".wav" and not encoding):
        return _agreeing(open_wav(path), encoding)
    if is_npy(head) or (ending == ".npy" and not encoding):
        return _agreeing(open_npy(path), encoding)
    if head.startswith(_PACKED):
        raise RecordingError("it is compressed. Unpack it first.")
    if encoding is None and ending not in BARE_ENDINGS:
        raise RecordingError(
            "its ending does not tell how the samples are stored. Give --format: cu8 (rtl_sdr), "
            "ci8 (hackrf_transfer), ci16_le (Pluto, USRP) or cf32_le (GNU Radio)."
        )
    encoding = encoding or Encoding.named(BARE_ENDINGS[ending])
    return Recording(path, encoding, Source.file(path), (Extent(0, size),))


def _open_coco(path: Path, encoding: Encoding | None) -> Recording:
    """Universal Radio Hacker's compressed tar of one file, of floats unless its ending differs."""
    files = members(path)
    if len(files) != 1:
        raise RecordingError(f"the archive holds {len(files)} files. Unpack it, and name one.")
    [(name, source)] = files.items()
    encoding = encoding or Encoding.named(BARE_ENDINGS.get(name.suffix.lower(), "cf32_le"))
    return Recording(path, encoding, source, (Extent(0, source.size),))


def _agreeing(recording: Recording, encoding: Encoding | None) -> Recording:
    if encoding and encoding != recording.encoding:
        raise RecordingError(
            f"its header says {recording.encoding.name}, not {encoding.name}. Leave --format out."
        )
    return recording
