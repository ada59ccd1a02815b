"""Records a silent channel, so that a radio's noise is measured as a recording's would be."""

from pathlib import Path

from radio.interface import Radio
from radio.recordings.encoding import Encoding
from radio.recordings.recording import CHUNK_SAMPLES, Recording
from radio.recordings.source import ByteSource, Extent


def listen(radio: Radio, samples: int, spool: Path, label: str) -> Recording:
    """Capture `samples` into the file `spool`. Messages about the result name `label`."""
    continuous = True
    with spool.open("wb") as file:
        for start in range(0, samples, CHUNK_SAMPLES):
            capture = radio.receive(start, min(CHUNK_SAMPLES, samples - start))
            continuous &= capture.continuous
            file.write(capture.samples.astype("<c8", copy=False).tobytes())
    source = ByteSource.file(spool)
    warning = "The radio lost samples. Lower the sample rate, or run `specshare doctor`."
    return Recording(
        Path(label),
        Encoding.named("cf32_le"),
        source,
        (Extent(0, source.size),),
        radio.sample_rate_hz,
        warnings=() if continuous else (warning,),
    )
