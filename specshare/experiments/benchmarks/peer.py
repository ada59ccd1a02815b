"""liquid-dsp's OFDM frames, as its PyPI package builds them: uncoded QPSK on 64 carriers."""

from importlib.util import find_spec

import numpy as np

from phy.arrays import Samples

_SHAPE = (64, 16, 4)  # carriers, prefix and taper


def installed() -> bool:
    return find_spec("liquid") is not None


def modulate(packet: bytes) -> Samples:
    import liquid

    generator, symbols = liquid.ofdmflexframetx(*_SHAPE), []
    generator.assemble(None, np.frombuffer(packet, np.uint8))
    while generator.assembled:
        symbols.append(generator.generate(_SHAPE[0] + _SHAPE[1]))
    return np.concatenate(symbols)


def count_packets(samples: Samples) -> int:
    """How many frames in `samples` pass their CRC."""
    import liquid

    receiver = liquid.ofdmflexframerx(*_SHAPE, lambda *_: None)
    receiver.execute(samples)
    return int(receiver.num_payloads_valid)
