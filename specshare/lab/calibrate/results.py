"""Measurements as the commands give them: a JSON object, and entries for the calibration file."""

import statistics
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from calibration.gains import LINEAR_WITHIN_DB, GainSweep, PathGain
from calibration.levels import CONFIDENCE
from calibration.noise import Noise
from calibration.store import Calibration, GainEntry, NoiseEntry, PathEntry, Unit
from calibration.symptoms import noise_warnings
from specshare_core.decibels import to_db

if TYPE_CHECKING:
    from specshare.lab.calibrate.bench import Bench

_MAX_RANGES = 100
_USABLE_SNR_DB = 3.0


@dataclass(frozen=True)
class Result:
    shown: dict[str, Any]
    stored: Calibration


def recording_result(noise: Noise, reference_dbm: float | None) -> Result:
    """A recording stands for the radio that made it, under the file's name."""
    recording = noise.recording
    name = recording.path.name.encode(errors="replace").decode()
    tuning = {"sample_rate_hz": recording.sample_rate_hz, "frequency_hz": recording.frequency_hz}
    unit = Unit.model_validate({"name": name, "driver": "recording", "serial": name, **tuning})
    result = noise_result(noise, unit, reference_dbm)
    read_as = {
        "samples": recording.samples,
        "format": recording.encoding.name,
        "full_scale": recording.encoding.divisor,
        **tuning,
    }
    return Result(result.shown | {"recording": read_as}, result.stored)


def noise_result(noise: Noise, unit: Unit, reference_dbm: float | None) -> Result:
    entry = NoiseEntry(
        radio=unit,
        estimator=noise.estimator.kind,
        samples=noise.estimator.samples,
        blocks=noise.estimates.size,
        variance=float(noise.estimates.var()),
        asked_false_alarm=noise.asked_false_alarm,
        reference_dbm=reference_dbm,
        warnings=tuple(noise_warnings(noise)),
        **asdict(noise.levels.quantizer),
    )
    shown = {
        "source": unit.name,
        "noise_dbfs": to_db(noise.power),
        "noise_dbm": _sum(to_db(noise.power), reference_dbm),
        **entry.model_dump(exclude={"radio", "measured", "reference_dbm"}),
        "confidence": CONFIDENCE,
        "intervals": noise.levels.intervals,
        "held_out": asdict(noise.levels.held_out),
        "white_false_alarm": noise.white_false_alarm,
        "dc_dbfs": to_db(abs(noise.dc) ** 2),
        "ranges": noise.spans[:_MAX_RANGES].tolist(),
    }
    return Result(shown, Calibration(noise=(entry,)))


def gain_result(
    bench: "Bench", tx: str, rx: str, sweep: GainSweep, loss_db: float | None
) -> Result:
    """`loss_db` is the known loss between the two radios, which gives the sender's output."""
    reference_dbm = bench.reference_dbm
    points = [
        {
            "tx_gain_db": gain_db,
            "received": to_db(reading.power) + (reference_dbm or 0.0) if reading.heard else None,
            "snr_db": to_db(reading.power / reading.noise) if reading.heard else None,
            "clipped": reading.clipped,
        }
        for gain_db, reading in zip(sweep.gains_db, sweep.readings, strict=True)
    ]
    shown: dict[str, Any] = {
        "tx": tx,
        "rx": rx,
        "unit": "dBFS" if reference_dbm is None else "dBm",
        "points": points,
        "linear_range_db": None,
        "full_scale_dbm": None,
        "warnings": _sweep_warnings(tx, rx, sweep),
    }
    linear = sweep.linear()
    if linear is None:
        return Result(shown, Calibration())
    entry = GainEntry(
        radio=bench.opened[tx].unit,
        linear_from_db=sweep.gains_db[linear][0],
        linear_to_db=sweep.gains_db[linear][-1],
        full_scale_dbm=_sum(statistics.median(sweep.levels_dbfs()[linear]), reference_dbm, loss_db),
    )
    shown["linear_range_db"] = [entry.linear_from_db, entry.linear_to_db]
    shown["full_scale_dbm"] = entry.full_scale_dbm
    return Result(shown, Calibration(gain=(entry,)))


def links_result(bench: "Bench", paths: dict[tuple[str, str], PathGain]) -> Result:
    """Matrices are [i][j], from link i's transmitter to link j's receiver."""
    links, rate_hz = bench.config.links, bench.config.channel.sample_rate_hz
    entries = {
        (tx, rx): PathEntry(
            radio=bench.opened[tx].unit,
            receiver=bench.opened[rx].unit,
            level_dbfs=path.level_dbfs,
            heard=path.heard,
            offset_hz=None if path.offset_cycles is None else path.offset_cycles * rate_hz,
            nominal_full_scale_dbm=bench.opened[tx].tx_range.full_scale_dbm,
        )
        for (tx, rx), path in paths.items()
    }
    absolute = all(bench.opened[name].reference_dbm is not None for name in bench.receivers)
    gains_db = {
        (tx, rx): entry.level_dbfs
        + ((bench.opened[rx].reference_dbm or 0) - entry.nominal_full_scale_dbm if absolute else 0)
        for (tx, rx), entry in entries.items()
    }

    def matrix(values: dict[tuple[str, str], Any]) -> list[list[Any]]:
        return [[values.get((row.tx, column.rx)) for column in links] for row in links]

    shown = {
        "links": [link.name for link in links],
        "unit": "dB" if absolute else "dBFS",
        "gains_db": matrix(gains_db),
        "heard": matrix({ends: path.heard for ends, path in paths.items()}),
        "offsets_hz": matrix({ends: entry.offset_hz for ends, entry in entries.items()}),
        "warnings": _path_warnings(bench, paths),
    }
    return Result(shown, Calibration(paths=tuple(entries.values())))


def _sum(*levels_db: float | None) -> float | None:
    """None unless all are known."""
    return None if None in levels_db else sum(level or 0.0 for level in levels_db)


def _sweep_warnings(tx: str, rx: str, sweep: GainSweep) -> list[str]:
    linear, last = sweep.linear(), sweep.readings[-1]
    if linear is None:
        if last.clipped:
            return [f"Radio {rx!r} clips at once. Lower its rx_gain_db, or add an attenuator."]
        return [
            f"Radio {rx!r} heard too little of {tx!r} to find a linear range. Check the path "
            "between them, or raise max_tx_gain_db, the power cap or rx_gain_db."
        ]
    if linear.stop < len(sweep.readings) - last.clipped:
        return [
            f"Above a gain of {sweep.gains_db[linear][-1]:g} dB, {tx!r} to {rx!r} is over "
            f"{LINEAR_WITHIN_DB} dB from linear. Set max_tx_gain_db no higher."
        ]
    return []


def _path_warnings(bench: "Bench", paths: dict[tuple[str, str], PathGain]) -> list[str]:
    from phy.modem import WIDE  # slow to import, and a recording's noise needs no modem

    warnings = [
        f"Radio {rx!r} clipped on {tx!r}, so that gain reads low. "
        "Lower its rx_gain_db, or add an attenuator."
        for (tx, rx), path in paths.items()
        if path.clipped
    ]
    warnings += [
        f"The carriers of {tx!r} and {rx!r} are further apart than the modem can follow. "
        "Raise the sample rate, or lower the frequency."
        for (tx, rx), path in paths.items()
        if abs(path.offset_cycles or 0.0) > WIDE
    ]
    for link in bench.config.links:
        path = paths[link.tx, link.rx]
        if path.snr_db < _USABLE_SNR_DB:
            state = f"has an SNR of only {path.snr_db:.1f} dB" if path.heard else "was not heard"
            warnings.append(
                f"Link {link.name!r} {state} at the highest safe power. Check the path, or raise "
                "max_tx_gain_db or the link's power cap."
            )
    return warnings
