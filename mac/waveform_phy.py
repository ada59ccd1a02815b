"""The modem of `phy`, behind the MAC's port."""

import math

import numpy as np

from phy import harq, modem
from phy.arrays import Samples, phasors
from phy.estimator import noise_estimates
from phy.probe import detect_probe, probe

_EDGE_SAMPLES = 64  # enough that noise alone is never all zeros


class WaveformPhy:
    """A `Phy` whose waveforms and captures are complex samples."""

    data_burst = staticmethod(harq.transmit)
    probe = staticmethod(probe)
    find_bursts = staticmethod(modem.find_bursts)
    find_probe = staticmethod(detect_probe)
    noise_estimates = staticmethod(noise_estimates)

    def control_burst(self, payload: bytes, channel_uses: int, key: int) -> Samples:
        return modem.modulate(payload, channel_uses, key=key)

    def energy(self, waveform: Samples) -> float:
        return float(np.vdot(waveform, waveform).real)

    def attenuated(self, waveform: Samples, loss: float) -> Samples:
        return waveform / np.float32(math.sqrt(loss))

    def upconverted(self, waveform: Samples, cfo: float, amplitude: float) -> Samples:
        carrier = phasors(2 * np.pi * (cfo * np.arange(len(waveform)) % 1))
        return waveform * carrier * np.float32(amplitude)

    def padded(self, capture: Samples, samples: int) -> Samples:
        return np.pad(capture, (samples, 0))

    def combiner(self) -> harq.Combiner:
        return harq.Combiner()

    def power(self, capture: Samples) -> float:
        return float(np.var(capture))

    def heard_throughout(self, capture: Samples) -> bool:
        return bool(capture[:_EDGE_SAMPLES].any() and capture[-_EDGE_SAMPLES:].any())
