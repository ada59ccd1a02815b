"""What the arguments of `specshare calibrate` name."""

import re
from pathlib import Path

from calibration.estimators import BlockEstimator
from calibration.noise import Noise, measure_noise
from radio.recordings import Recording
from specshare.config import Config, shipped_configs
from specshare.config.sections import FeedbackConfig
from specshare.errors import InputError

_INDEX = r"\s*(\d[\d_]{0,24}|\d{1,3}(?:\.\d{1,15})?[eE]1?\d)?\s*"


def is_config(source: str) -> bool:
    """Whether SOURCE is a config, by its ending or as a shipped name, and not a recording."""
    path = Path(source)
    shipped = source.lower() in shipped_configs() and not path.is_file()
    return shipped or path.suffix.lower() == ".toml"


def parse_range(text: str, samples: int) -> tuple[int, int]:
    """A:B, where an end left out is the recording's own.

    >>> parse_range("1_000:2e3", 5000), parse_range("4096:", 5000)
    ((1000, 2000), (4096, 5000))
    """
    match = re.fullmatch(f"{_INDEX}:{_INDEX}", text, re.ASCII)
    if match is None:
        raise InputError(f"--range {text}: write two sample numbers, as in 0:100000")
    start, stop = (match[1] or "0").replace("_", ""), (match[2] or str(samples)).replace("_", "")
    return round(float(start)), round(float(stop))


def recording_noise(
    recording: Recording, span: str | None, samples: int | None, false_alarm: float | None
) -> Noise:
    """What is not given takes a config's default."""
    default = FeedbackConfig()
    return measure_noise(
        recording,
        BlockEstimator(samples or default.samples),
        false_alarm or default.false_alarm,
        None if span is None else parse_range(span, recording.samples),
    )


def sweep_ends(config: Config, tx: str | None, rx: str | None) -> tuple[str, str]:
    """The sender and the listener. An end that is not named comes from the first link that fits."""
    tx, rx = (name and config.radio(name).name for name in (tx, rx))
    if tx and tx == rx:
        raise InputError(f"--tx and --rx are both {tx!r}; name two radios")
    if tx and rx:
        return tx, rx
    forwards = [(link.tx, link.rx) for link in config.links]
    for sender, listener in [*forwards, *(ends[::-1] for ends in forwards)]:
        if (tx or sender, rx or listener) == (sender, listener):
            return sender, listener
    raise InputError(f"{config.origin}: radio {tx or rx!r} is on no link; give both --tx and --rx")
