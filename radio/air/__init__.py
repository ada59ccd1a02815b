"""One simulated channel that any number of radios share, sample by sample.

Amplitudes are in √W at the antenna, and times in true seconds, which no station can see.
"""

from radio.air.emission import Burst, Emission, amplitude
from radio.air.fading import Fading
from radio.air.medium import Air, Rule
from radio.air.meter import Meter
from radio.air.node import Interference, Node, StreamFault
from radio.air.path import Path, draw_taps, exponential_profile

__all__ = [
    "Air",
    "Burst",
    "Emission",
    "Fading",
    "Interference",
    "Meter",
    "Node",
    "Path",
    "Rule",
    "StreamFault",
    "amplitude",
    "draw_taps",
    "exponential_profile",
]
