"""IQ in a NumPy .npy file. Only the header is parsed, so nothing is ever unpickled."""

import math
import tokenize
from pathlib import Path

from numpy.lib import format as npy_format

from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.recording import Extent, Recording, Source


def is_npy(head: bytes) -> bool:
    return head.startswith(npy_format.MAGIC_PREFIX)


def open_npy(path: Path) -> Recording:
    with path.open("rb") as stream:
        try:
            if npy_format.read_magic(stream) == (1, 0):
                shape, _, dtype = npy_format.read_array_header_1_0(stream)
            else:
                shape, _, dtype = npy_format.read_array_header_2_0(stream)
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
            raise RecordingError(
                "it has no valid .npy header. If it holds bare samples, give --format."
            ) from error
        offset = stream.tell()
    if dtype.kind != "c" or dtype.itemsize > 16:
        what = f"real-valued ({dtype})" if dtype.kind in "iuf" else f"of type {dtype}"
        raise RecordingError(f"the array is {what}, not IQ. Save complex64 or complex128.")
    if sum(length > 1 for length in shape) > 1:
        raise RecordingError(f"the array has shape {shape}. Save one channel, in one dimension.")
    stated = math.prod(shape) * dtype.itemsize
    present = path.stat().st_size - offset
    warning = f"The file is cut off: it holds {present:,} of its {stated:,} bytes of samples."
    return Recording(
        path,
        Encoding("f", 4 * dtype.itemsize, big_endian=dtype.str.startswith(">")),
        Source.file(path),
        (Extent(offset, min(stated, present)),),
        warnings=(warning,) if present < stated else (),
    )
