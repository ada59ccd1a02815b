"""Plan a network on the gains that a ray tracer computed.

A tracer such as Sionna RT gives each path's complex amplitude, in an array by receiver, receive
antenna, transmitter, transmit antenna and path. Put a transmitter and a receiver at the two ends
of each link, in the links' order, and save the array with `numpy.save`. Without a file, the
array here is that of a direct ray and one off the floor.

    python ray_traced.py [AMPLITUDES.npy]
"""

import sys

import numpy as np

import specshare

FREQUENCY_HZ = 2.45e9


def two_rays() -> np.ndarray:
    wavelength_m = 299_792_458 / FREQUENCY_HZ
    tx_m = np.array([[0, 0, 2.5], [12, 0, 2.5], [6, 14, 2.5]])
    rx_m = np.array([[4, 5, 1.0], [15, 6, 1.0], [1, 11, 1.0]])
    sources_m = np.stack([tx_m, tx_m * [1, 1, -1]], axis=1)  # each, and its image in the floor
    lengths_m = np.linalg.norm(rx_m[:, None, None] - sources_m, axis=-1)
    turns = np.exp(-2j * np.pi * lengths_m / wavelength_m)
    return (wavelength_m / (4 * np.pi * lengths_m) * turns * [1, -0.5])[:, None, :, None]


amplitudes = np.load(sys.argv[1]) if len(sys.argv) > 1 else two_rays()
# Adding the paths' powers gives the mean over the fading. A tracer puts the receiver first, and
# a config the transmitter.
gains = (np.abs(amplitudes[:, 0, :, 0]) ** 2).sum(axis=-1).T
plan = specshare.plan(
    {
        "channel": {"frequency_hz": FREQUENCY_HZ},
        "air": {"model": "ideal", "noise_dbm": -100, "gains": gains},
        "link": [{"name": f"link{n + 1}", "min_rate": 1.5 / len(gains)} for n in range(len(gains))],
    }
)
for link, gain in zip(plan.links, gains.diagonal(), strict=True):
    print(
        f"{link.name}: a gain of {10 * np.log10(gain):.2f} dB, "
        f"{link.share:.0%} of the slots at {link.power_w * 1e9:.1f} nW"
    )
