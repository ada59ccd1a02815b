"""What a radio's analogue parts do to a signal, on its way out and on its way in."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radio.air.waves import looped
from radio.interface import Samples
from specshare_core.decibels import from_db

_PHASE_PERIOD = 1 << 17
_PHASE_CORNER = 0.02  # cycles per sample: a synthesiser's loop of 20 kHz, at 1 MS/s


@dataclass(frozen=True)
class FrontEnd:
    """The default is flawless."""

    phase_noise_deg: float = 0.0
    """RMS, in each direction."""
    image_db: float = -math.inf
    """The mirror image that I/Q imbalance adds: by phase when sending, by gain when receiving."""
    saturation_dbfs: float = math.inf
    """The amplifier's limit, over the converter's full scale. The gain setting comes after it."""
    smoothness: float = 2.0
    """Rapp's p."""
    gain_error_db: float = 0.0
    """Radiated power, over what the data sheet says."""


PRESETS = {
    "none": FrontEnd(),
    "pluto": FrontEnd(phase_noise_deg=0.3, image_db=-50.0, saturation_dbfs=3.0),
    "hackrf": FrontEnd(phase_noise_deg=1.0, image_db=-35.0, saturation_dbfs=3.0),
}
"""Typical figures, not those of any one unit."""


class Chain:
    """One radio's front end at work. Its phase noise is a function of the sample count."""

    def __init__(self, flaws: FrontEnd, rng: np.random.Generator) -> None:
        self._flaws = flaws
        self._image = from_db(flaws.image_db / 2)
        self._jitter = _jitter(flaws.phase_noise_deg, rng) if flaws.phase_noise_deg else None

    def transmit(self, samples: Samples, start: int) -> Samples:
        """Samples on a full scale of 1, through the mixer and the amplifier."""
        flaws, samples = self._flaws, self._shaken(_mirrored(samples, 1j * self._image), start)
        if flaws.saturation_dbfs < math.inf:
            # Rapp: y = x / (1 + (|x|/A)^2p)^(1/2p)
            load = (samples.real**2 + samples.imag**2) / np.float32(from_db(flaws.saturation_dbfs))
            samples = samples * (1 + load**flaws.smoothness) ** (-0.5 / flaws.smoothness)
        if flaws.gain_error_db:
            samples = samples * np.float32(from_db(flaws.gain_error_db / 2))
        return samples

    def receive(self, samples: Samples, start: int) -> Samples:
        """Through the mixer, which has an oscillator of its own."""
        return _mirrored(self._shaken(samples, start + _PHASE_PERIOD // 2), self._image)

    def _shaken(self, samples: Samples, start: int) -> Samples:
        if self._jitter is None:
            return samples
        return samples * looped(self._jitter, start, len(samples))


def _mirrored(samples: Samples, image: complex) -> Samples:
    return samples + np.complex64(image) * samples.conj() if image else samples


def _jitter(rms_deg: float, rng: np.random.Generator) -> Samples:
    """One period of exp(jφ), with φ's spectrum flat up to the corner and as 1/f² beyond."""
    shape = 1 / np.hypot(1, np.fft.rfftfreq(_PHASE_PERIOD) / _PHASE_CORNER)
    phase: NDArray[np.float64] = np.fft.irfft(shape * np.exp(2j * np.pi * rng.random(len(shape))))
    return np.asarray(np.exp(1j * math.radians(rms_deg) / phase.std() * phase), np.complex64)
