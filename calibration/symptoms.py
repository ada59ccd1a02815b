"""What can be wrong with a noise measurement, each with its remedy."""

import math

import numpy as np
from scipy import ndimage, special

from calibration.dense import dense_bursts
from calibration.levels import standard_error
from calibration.noise import HOLLOW, Noise
from specshare_core.decibels import from_db, to_db

_FLOAT_PEAK, _FLOAT_NOISE = 8.0, 1.5
_CONVERTER_BITS = {16: (12,), 24: (16,), 32: (24,)}
_HIGHEST_FLOOR_DBFS = -20.0  # nobody sets a receiver's gain for more
_CHOPPED_SHARE = 0.15
_TROUGH_DEPTH_DB = 0.8  # how far the least of a few short estimates lies under their mean
_GAP_DRIFT_DB, _GAP_RISE_DB = 2.0, 6.0
_LEAST_KURTOSIS = 1.5
_MOST_HOLLOW = 3 * HOLLOW
_DC_SHARE = 0.1
_CLIPPED_SHARE = 0.01  # of the cells measured: fewer are glitches, and do not move the mean
_SPUR_DB = 4.0
_DRIFT_DB = 0.5
_DRIFT_PARTS, _LEAST_PART_BLOCKS = 8, 8
_SECOND_FLOOR_SHARE, _SECOND_FLOOR_DB = 0.25, 10.0
_START_UP_SHARE = 0.2
_BUSY_SHARE = 0.02
_WANTED_ALARMS = 10


def noise_warnings(noise: Noise) -> list[str]:
    """Everything that the user should know before trusting `noise`."""
    of_cells = (
        _dense_bursts,
        _lower_floor,
        _not_noise,
        _clipping,
        _dc,
        _spurs,
        _start_up,
        _drift,
        _second_floor,
        _busy_range,
        _dropouts,
    )
    of_floor = (_only_in_gaps, _clipping, _dc) if noise.measured_gaps else of_cells
    checks = (_over_full_scale, _under_one_step, _few_bits, *of_floor, _too_few_blocks, _held_out)
    return [*noise.recording.warnings, *filter(None, (check(noise) for check in checks))]


def _over_full_scale(noise: Noise) -> str | None:
    """Floats have no rail, so a simulation's unit noise is let pass."""
    encoding, peak = noise.recording.encoding, noise.survey.peak
    free = encoding.kind == "f" and encoding.full_scale is None
    if peak <= 1 or (free and peak < _FLOAT_PEAK and noise.power < _FLOAT_NOISE):
        return None
    return (
        f"Values reach {peak * encoding.divisor:.6g}, over the full scale of "
        f"{encoding.divisor:.10g}, so the levels are not true dBFS. Give --full-scale the "
        "converter's largest count: 2048 for 12 bits, as in a Pluto, or 32768 for 16."
    )


def _few_bits(noise: Noise) -> str | None:
    """Low values are a weak signal or a narrow converter, and the data cannot tell which."""
    encoding, cells = noise.recording.encoding, noise.survey
    if encoding.kind != "i" or encoding.full_scale or cells.step * encoding.divisor > 1.5:
        return None
    for bits in _CONVERTER_BITS.get(encoding.bits, ()):
        share = 2 ** (bits - 1) / encoding.divisor
        if cells.peak <= share and noise.power < from_db(_HIGHEST_FLOOR_DBFS) * share**2:
            like = ", as a Pluto or a bladeRF does" if bits == 12 else ""
            return (
                f"The values fit in {bits} of their {encoding.bits} bits. If the radio gives "
                f"{bits}{like}, the levels are {-to_db(share**2):.1f} dB low: give --full-scale "
                f"{2 ** (bits - 1)}. If the scale is right, --full-scale "
                f"{encoding.divisor:.0f} says so."
            )
    return None


def _under_one_step(noise: Noise) -> str | None:
    rms, step = math.sqrt(noise.power), noise.survey.step
    if rms >= step:
        return None
    return (
        f"The noise is under one step of the ADC ({rms / step:.2f} steps RMS): the gain is too "
        "low, and these figures describe rounding. Raise the RX gain."
    )


def _only_in_gaps(noise: Noise) -> str | None:
    if noise.gaps is None:
        return None
    return (
        f"The floor shows only in short gaps between bursts, so {len(noise.spans):,} gaps were "
        f"joined and measured. The weakest bursts lie near {to_db(noise.gaps.between):.0f} dBFS. "
        "For a sure threshold, record with the transmitters and any squelch off."
    )


def _dense_bursts(noise: Noise) -> str | None:
    """The gaps show the floor even where they are too short to be measured."""
    dense = dense_bursts(noise.survey)
    if dense is None:
        return None
    troughs = np.array_split(noise.survey.trough[dense.chopped], _DRIFT_PARTS)
    floors_db = to_db(np.array([np.median(part) for part in troughs]))
    if dense.chopped[noise.used].mean() > _CHOPPED_SHARE:
        return (
            "What was measured holds dense bursts, so it is not the noise. The gaps between them "
            f"lie near {np.median(floors_db) + _TROUGH_DEPTH_DB:.0f} dBFS. "
            "Record with the transmitters off."
        )
    measured_db = to_db(float(np.median(noise.survey.trough[noise.used])))
    # Far higher troughs are a signal's own, and not gaps.
    drift_db = np.ptp([measured_db, *floors_db[floors_db < measured_db + _GAP_RISE_DB]])
    if not _GAP_DRIFT_DB < drift_db < math.inf:
        return None
    return (
        f"The noise floor drifts by {drift_db:.1f} dB, to judge by the gaps between the dense "
        "bursts, so no fixed threshold holds throughout. Switch automatic gain control off."
    )


def _lower_floor(noise: Noise) -> str | None:
    if _dense_bursts(noise) or _under_one_step(noise) or _dropouts(noise):
        return None
    if noise.gaps:
        sign = f"The power drops to {to_db(noise.gaps.power):.0f} dBFS, in too few gaps to measure"
    elif noise.spectrum and noise.spectrum.hollow > _MOST_HOLLOW:
        sign = (
            "What was measured comes in bursts, and no gap between them is long enough to measure"
        )
    else:
        return None
    return f"{sign}. The true floor may be far lower. Record with the transmitters off."


def _not_noise(noise: Noise) -> str | None:
    if noise.spectrum is None or noise.spectrum.kurtosis > _LEAST_KURTOSIS:
        return None
    if _under_one_step(noise):  # flickering between two codes is a steady envelope too
        return None
    return (
        "What was measured has a steady envelope: it is a signal or a carrier, not noise. "
        "Record with the transmitters off."
    )


def _clipping(noise: Noise) -> str | None:
    clipped = noise.survey.clipped
    if not clipped.any():
        return None
    in_noise = noise.used.any() and clipped[noise.used].mean() >= _CLIPPED_SHARE
    effect = "so the noise reads low" if in_noise else "though the noise itself does not clip"
    return (
        f"There is clipping in {_percent(float(clipped.mean()))} of the recording, {effect}. "
        "Lower the RX gain, or add an attenuator."
    )


def _dc(noise: Noise) -> str | None:
    """The modem keeps clear of DC, so only a recording's is worth a warning."""
    power = abs(noise.dc) ** 2
    if noise.estimator.kind == "modem" or power < _DC_SHARE * noise.power:
        return None
    return (
        f"There is a DC offset of {to_db(power):.1f} dBFS, {to_db(power / noise.power):+.1f} dB "
        "against the noise. It is not counted as noise here, though other tools may count it."
    )


def _spurs(noise: Noise) -> str | None:
    spectrum = noise.spectrum
    if spectrum is None:
        return None
    around = ndimage.median_filter(spectrum.power, 65, mode="wrap")
    height = spectrum.power / np.maximum(around, 1e-12 * noise.power)
    # Each bin is gamma distributed: this much above its median once in ten million.
    by_chance = np.divide(*special.gammainccinv(spectrum.segments, [1e-7, 0.5]))
    is_peak = height == ndimage.maximum_filter(height, 9, mode="wrap")
    spurs = np.flatnonzero(is_peak & (height > max(from_db(_SPUR_DB), 1.25 * by_chance)))
    if not spurs.size:
        return None
    worst = spurs[np.argmax(height[spurs])]
    cycles, rate_hz = float(spectrum.cycles[worst]), noise.recording.sample_rate_hz
    place = f"{cycles * rate_hz / 1e3:+.1f} kHz" if rate_hz else f"{cycles:+.3f} cycles per sample"
    return (
        f"The noise has {'a spur' if spurs.size == 1 else f'{spurs.size} spurs'}, up to "
        f"{to_db(height[worst]):.1f} dB above the floor at {place}. Spurs count as noise here: "
        "retune, or shield the receiver, to lose them."
    )


def _start_up(noise: Noise) -> str | None:
    cells = int(np.argmax(noise.quiet))
    if noise.survey.start or not 0 < cells <= _START_UP_SHARE * noise.quiet.size:
        return None
    samples = cells * noise.survey.cell
    remedy = "Begin --range after them." if noise.used[0] else "They were left out."
    return (
        f"The first {samples:,} samples are off the floor: a start-up transient, or the end of a "
        f"burst. {remedy}"
    )


def _drift(noise: Noise) -> str | None:
    count = min(_DRIFT_PARTS, noise.estimates.size // _LEAST_PART_BLOCKS)
    if count < 2:
        return None
    parts = np.array_split(noise.estimates, count)
    lowest, highest = min(parts, key=np.mean), max(parts, key=np.mean)
    error = math.hypot(standard_error(lowest)[0], standard_error(highest)[0])
    drift_db = to_db(highest.mean()) - to_db(lowest.mean())
    if not _DRIFT_DB < drift_db < math.inf or highest.mean() - lowest.mean() < 5 * error:
        return None
    return (
        f"The noise floor drifts by {drift_db:.1f} dB, so no fixed threshold holds throughout. "
        "Let the radio warm up, and switch automatic gain control off."
    )


def _second_floor(noise: Noise) -> str | None:
    """A step in the floor is left out as a burst would be, so `_drift` cannot see it."""
    spans = noise.survey.spans(~noise.used) - noise.survey.start
    if not spans.size or dense_bursts(noise.survey):
        return None
    first, stop = spans[np.argmax(np.diff(spans))] // noise.survey.cell
    share = (stop - first) / noise.used.size
    if share < _SECOND_FLOOR_SHARE:
        return None
    rise_db = to_db(float(np.median(noise.survey.power(noise.dc)[first:stop])) / noise.power)
    if not 0 < rise_db < _SECOND_FLOOR_DB:
        return None
    return (
        f"For {_percent(share)} of the time at a stretch the power is {rise_db:.1f} dB higher, and "
        "was left out: a weak signal, or a floor that drifts. Look at it with --plot."
    )


def _busy_range(noise: Noise) -> str | None:
    busy = noise.used & ~noise.quiet
    excess = float(noise.survey.power(noise.dc)[busy].sum()) - noise.power * np.count_nonzero(busy)
    if excess < _BUSY_SHARE * noise.power * noise.used.size:
        return None
    return (
        f"{_percent(float(busy.mean()))} of the range looks like signal, and was counted as noise. "
        "Leave --range out to have the quiet parts found."
    )


def _dropouts(noise: Noise) -> str | None:
    constant = noise.survey.variance[:-1] == 0  # the last cell may be a single sample
    if not constant.any():
        return None
    fate = "counted as noise" if (constant & noise.used[:-1]).any() else "left out"
    return (
        f"The samples stand still in {_percent(float(constant.mean()))} of the recording, which "
        f"was {fate}. Check for dropouts, a squelch or too little gain."
    )


def _too_few_blocks(noise: Noise) -> str | None:
    blocks, rho = noise.estimates.size, noise.asked_false_alarm
    wanted = math.ceil(_WANTED_ALARMS / min(rho, 1 - rho))
    if blocks >= wanted:
        return None
    result = "extrapolated by a gamma fit" if noise.levels.extrapolated else "uncertain"
    return (
        f"Too few blocks for a false-alarm rate of {rho:g}: with {blocks:,} the threshold is "
        f"{result}. Record enough noise for {wanted:,} or more."
    )


def _held_out(noise: Noise) -> str | None:
    check = noise.levels.held_out
    if check.consistent:
        return None
    return (
        f"On held-out blocks the false-alarm rate was {check.false_alarm:.3g}, not "
        f"{noise.asked_false_alarm:g}: the noise is not steady. Record for longer."
    )


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}"
