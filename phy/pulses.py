"""Interference that is brief: found by its power in blocks of samples, and turned down."""

import numpy as np

from phy.arrays import Reals, Samples
from phy.fitting import piecewise
from phy.jit import energy
from specshare_core.kernels import kernel

_BLOCK = 16
_GUARD_BLOCKS, _REFERENCE_BLOCKS = 5, 8
_LOUD = 4.0
"""Noise, or a burst, is this far over its surroundings in one block in 10^7."""
_EDGE_REACH = 2
_STEP_PRICE = 14.0
_LEAST_QUIET_BLOCKS = 6


@kernel
def blank(samples: Samples) -> Reals:
    """Turn down pulses of up to about 100 samples, in place. Returns the gains, if there were any.

    A block is compared with the louder of its two sides, so the start of a burst is no pulse.
    """
    energies, gains = _block_energies(samples), np.ones(0, np.float32)
    blocks, running = len(energies), np.zeros(len(energies) + 1)
    for block in range(blocks):
        running[block + 1] = running[block] + energies[block]
    for block in range(blocks):
        usual = 0.0
        for side in (block - _GUARD_BLOCKS - _REFERENCE_BLOCKS, block + _GUARD_BLOCKS + 1):
            first, end = max(side, 0), min(side + _REFERENCE_BLOCKS, blocks)
            if first < end:
                usual = max(usual, (running[end] - running[first]) / (end - first))
        if energies[block] > _LOUD * usual > 0:
            if not len(gains):
                gains = np.ones(len(samples), np.float32)
            _weigh_samples(samples, block * _BLOCK, usual / _BLOCK, gains)
    for n in range(len(gains)):
        samples[n] *= gains[n]
    return gains


@kernel
def _weigh_samples(samples: Samples, at: int, usual: float, gains: Reals) -> None:
    """Wiener's gain for each loud sample in the block, or close to it."""
    for n in range(max(at - _BLOCK // 2, 0), min(at + _BLOCK + _BLOCK // 2, len(samples))):
        first, end, total = max(n - _EDGE_REACH, 0), min(n + _EDGE_REACH + 1, len(samples)), 0.0
        for near in range(first, end):
            total += energy(samples[near])
        if total > 3 * usual * (end - first):
            gains[n] = min(gains[n], usual * (end - first) / total)


@kernel
def level(samples: Samples) -> None:
    """Turn down each stretch that is louder than the quietest, in place, for a correlator.

    A long pulse then hides only what it covers. A strong burst is turned down too, but evenly.
    """
    energies = _block_energies(samples)
    if not len(energies):
        return
    powers = piecewise(energies, np.full(len(energies), _BLOCK, np.float32), _STEP_PRICE)
    quiet, loudest, run = np.inf, 0.0, 0
    for block, power in enumerate(powers):
        run = run + 1 if block and power == powers[block - 1] else 1
        quiet, loudest = (
            min(quiet, power) if run >= _LEAST_QUIET_BLOCKS else quiet,
            max(loudest, power),
        )
    quiet = max(quiet, 1e-6 * loudest)
    for block, power in enumerate(powers):
        if power > 2 * quiet:  # the best weight is 1/power, but single precision has its limits
            gain = np.float32(max(quiet / power, 0.25 * (quiet / power) ** 0.5))
            end = len(samples) if block == len(powers) - 1 else (block + 1) * _BLOCK
            for n in range(block * _BLOCK, end):
                samples[n] *= gain


@kernel
def _block_energies(samples: Samples) -> Reals:
    energies, parts = np.empty(len(samples) // _BLOCK, np.float32), samples.view(np.float32)
    for block in range(len(energies)):
        total, part = np.float32(0), parts[2 * _BLOCK * block :]
        for i in range(2 * _BLOCK):
            total += part[i] * part[i]
        energies[block] = total
    return energies
