"""What the two ways of driving a SoapySDR device share."""

import numpy as np

from radio.host import Host
from radio.setup import RadioSetup
from radio.soapy.device import SoapyDevice
from radio.streaming import StreamingRadio


class SoapyRadio(StreamingRadio):
    def __init__(self, setup: RadioSetup, host: Host, device: SoapyDevice) -> None:
        super().__init__(setup, host, device)
        self._device = device
        self._values = np.empty(2 * device.block, device.profile.dtype)
        self._decimator = device.decimator()

    def retune(self, offset_hz: float) -> None:
        with self._streaming():
            self._device.retune(offset_hz)
        self._decimator.tuner = self._device.tuner
        self._host.note_retune(offset_hz)

    def _release(self) -> None:
        self._device.close()
