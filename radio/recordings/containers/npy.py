"""IQ in a NumPy .npy file. Only the header is parsed, so nothing is ever unpickled."""

import io
import math
import tokenize
import warnings
from pathlib import Path

from numpy.lib import format as npy_format

from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.recording import Recording
from radio.recordings.source import ByteSource, Extent

_MAX_HEADER_BYTES = 1 << 14


def is_npy(head: bytes) -> bool:
    return head.startswith(npy_format.MAGIC_PREFIX)


def open_npy(path: Path, source: ByteSource) -> Recording:
    """A complex vector, or a row of I and Q for each sample."""
    header = io.BytesIO(source.head(_MAX_HEADER_BYTES))
    try:
        with warnings.catch_warnings(action="ignore"):  # about old spellings
            if npy_format.read_magic(header) == (1, 0):
                shape, by_column, dtype = npy_format.read_array_header_1_0(header)
            else:
                shape, by_column, dtype = npy_format.read_array_header_2_0(header)
    except (ValueError, TypeError, SyntaxError, IndexError, tokenize.TokenError) as error:
        raise RecordingError("its .npy header is damaged or cut off. Save it again.") from error
    pairs = shape[1:] == (2,) and not by_column
    if dtype.str[1:] in ("c8", "c16"):
        if sum(length > 1 for length in shape) > 1:
            raise RecordingError(f"the array has shape {shape}. Save one channel, as a vector.")
        encoding = Encoding("f", 4 * dtype.itemsize, big_endian=dtype.str.startswith(">"))
    elif pairs and dtype.str[1:] in ("i1", "u1", "i2", "u2", "i4", "f4", "f8"):
        encoding = Encoding.of(dtype)
    else:
        what = f"real-valued ({dtype})" if dtype.kind in "iuf" else f"of type {dtype}"
        raise RecordingError(f"the array is {what}, not IQ. Save complex64 or complex128.")
    stated, present = math.prod(shape) * dtype.itemsize, source.size - header.tell()
    warning = f"The file is cut off: it holds {present:,} of its {stated:,} bytes of samples."
    extents = (Extent(header.tell(), min(stated, present)),)
    return Recording(path, encoding, source, extents, warnings=(warning,) * (present < stated))
