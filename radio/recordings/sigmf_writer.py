"""Writes stretches of a radio's sample stream as one SigMF recording."""

import bisect
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from radio.interface import Samples
from radio.recordings.containers.sigmf import DATA, META
from specshare_core.atomic import replacing

SIGMF_VERSION = "1.2.0"
_REWRITE_GROWTH = 1.1


class SigmfWriter:
    """Each stretch is a capture, whose `core:global_index` is its place in the stream.

    The metadata is valid from the start, and is rewritten whenever the data has grown by a tenth.
    So a process that is killed leaves a recording that opens, and the work stays linear.
    """

    def __init__(self, stem: Path, frequency_hz: float, info: Mapping[str, Any]) -> None:
        """Create `stem`.sigmf-data and -meta. Raises FileExistsError rather than overwrite."""
        self.meta_path = stem.with_name(stem.name + META)
        self.info = {"core:datatype": "cf32_le", "core:version": SIGMF_VERSION, **info}
        """The global object. Changes to it are saved at the latest by `close`."""
        self._frequency_hz = frequency_hz
        self._captures: list[
            tuple[int, int]
        ] = []  # the first sample in the stream, and in the file
        self._annotations: list[dict[str, Any]] = []
        self._written = self._described = self._stream_end = 0
        self._digest = hashlib.sha512()
        self.meta_path.touch(exist_ok=False)
        self._data = stem.with_name(stem.name + DATA).open("xb")
        self._save_meta()

    def write(self, start: int, samples: Samples) -> None:
        """Add what is new of `samples`, which begin at `start` in the stream."""
        first = max(start, self._stream_end)
        new = samples[first - start :]
        if not new.size:
            return
        if first > self._stream_end or not self._captures:
            self._captures.append((first, self._written))
        data = new.astype("<c8", copy=False).tobytes()
        self._data.write(data)
        self._digest.update(data)
        self._written += new.size
        self._stream_end = first + new.size
        if self._written >= _REWRITE_GROWTH * self._described:
            self._save_meta()

    def annotate(self, start: int, count: int, fields: Mapping[str, Any]) -> None:
        """Mark as much of [start, start + count) in the stream as has been written."""
        first, stop = self._written_before(start), self._written_before(start + count)
        if stop > first:
            span = {"core:sample_start": first, "core:sample_count": stop - first}
            self._annotations.append(span | dict(fields))

    def close(self) -> None:
        if not self._data.closed:
            with self._data:
                self.info["core:sha512"] = self._digest.hexdigest()
                self._save_meta()

    def _written_before(self, index: int) -> int:
        """How many of the file's samples precede `index` in the stream."""
        following = bisect.bisect_right(self._captures, index, key=lambda capture: capture[0])
        if following == 0:
            return 0
        in_stream, in_file = self._captures[following - 1]
        end = self._captures[following][1] if following < len(self._captures) else self._written
        return min(in_file + index - in_stream, end)

    def _save_meta(self) -> None:
        self._data.flush()  # the metadata must never speak of samples that are not there
        captures = [
            {
                "core:sample_start": in_file,
                "core:global_index": in_stream,
                "core:frequency": self._frequency_hz,
            }
            for in_stream, in_file in self._captures
        ]
        if "core:sha512" not in self.info:  # whatever is written next has no known place yet
            captures.append({"core:sample_start": self._written})
        self._annotations.sort(key=lambda annotation: annotation["core:sample_start"])
        document = {"global": self.info, "captures": captures, "annotations": self._annotations}
        with replacing(self.meta_path) as file:
            file.write(json.dumps(document).encode() + b"\n")
        self._described = self._written
