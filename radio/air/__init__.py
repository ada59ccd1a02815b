"""One simulated channel that any number of radios share, sample by sample.

Amplitudes are in √W at the antenna, and times in true seconds, which no station can see.
"""

from radio.air.emission import Burst, Emission, amplitude
from radio.air.fading import Fading
from radio.air.front_end import FrontEnd
from radio.air.interference import Interference
from radio.air.medium import Air, Rule
from radio.air.meter import Meter
from radio.air.node import Node, StreamFault
from radio.air.path import Path, draw_taps, exponential_profile

__all__ = [
    "Air",
    "Burst",
    "Emission",
    "Fading",
    "FrontEnd",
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
