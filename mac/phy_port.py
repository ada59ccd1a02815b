"""The only way from the MAC to a modem: to make a burst or a probe, and to read a capture.

The MAC never looks inside a waveform or a capture. So the same stations run on samples, through
`mac.waveform_phy`, and on packet air, where a burst is its SINR.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from phy.harq import Block, Combined, Increment, Want
from phy.probe import ProbeHit
from phy.receiver import Reception

Waveform: TypeAlias = Any
"""What a radio is given to send. Its `len` is in samples."""
Capture: TypeAlias = Any
"""What a radio took in over some time. Its `len` and its slices are in samples."""


class Combiner(Protocol):
    """One link's undecoded blocks, at its receiver. See `phy.harq.Combiner`."""

    def receive(
        self,
        capture: Capture,
        slot: int,
        /,
        *,
        key: int,
        salt: int,
        nulls: int,
        cfo: float,
        latest_start: int,
    ) -> Combined | None: ...

    def wants(self) -> dict[int, Want]: ...

    def forget(self, before_slot: int) -> None: ...


class Phy(Protocol):
    """Carrier offsets are in cycles a sample. A waveform has unit energy in each channel use."""

    def control_burst(self, payload: bytes, channel_uses: int, key: int) -> Waveform:
        """A beacon or a message, which is decoded whole or not at all."""

    def data_burst(
        self,
        new: Block | None,
        parity: Sequence[Increment],
        channel_uses: int,
        /,
        *,
        key: int,
        salt: int,
        nulls: int,
        sinr: float,
    ) -> Waveform:
        """A new block and parity for older ones. See `phy.harq.transmit`."""

    def probe(self, key: int) -> Waveform: ...

    def energy(self, waveform: Waveform) -> float:
        """The sum of its samples' powers."""

    def attenuated(self, waveform: Waveform, loss: float) -> Waveform:
        """With its power divided by `loss`."""

    def upconverted(self, waveform: Waveform, cfo: float, amplitude: float) -> Waveform:
        """On another carrier, and scaled for the radio's converter."""

    def padded(self, capture: Capture, samples: int) -> Capture:
        """After so many samples of silence."""

    def find_bursts(
        self, capture: Capture, /, *, key: int, cfo: float, cfo_span: float, latest_start: int
    ) -> Iterator[Reception]:
        """The control bursts with this key and a carrier within `cfo_span` of `cfo`, in order."""

    def find_probe(
        self, capture: Capture, key: int, /, *, cfo: float, false_alarm: float
    ) -> ProbeHit | None: ...

    def combiner(self) -> Combiner: ...

    def power(self, capture: Capture) -> float:
        """Of all that is in it, in one sample."""

    def heard_throughout(self, capture: Capture) -> bool:
        """False if the radio was deaf at either end of it."""

    def noise_estimates(
        self,
        capture: Capture,
        nulls: int,
        rng: np.random.Generator,
        cfo: float,
        /,
        channel_uses: int,
        draws: int = 1,
    ) -> NDArray[np.float64]:
        """The interference estimator's readings. See `phy.estimator.noise_estimates`."""
