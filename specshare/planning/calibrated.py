"""What a calibration file says about a config, and where the two do not match."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from calibration import store
from calibration.store import Calibration, NoiseEntry, PathEntry, Unit
from phy.quantizer import Quantizer
from specshare.config import Config, RadioConfig
from specshare.config.rx_gain import mock_rx_gain_db
from specshare_core.decibels import from_db

_MOST_NAMES = 4


@dataclass(frozen=True)
class RadioNoise:
    """The stations' estimate of a receiver's noise, on a full scale of 1."""

    quantizer: Quantizer
    variance: float


@dataclass(frozen=True)
class Calibrated:
    """The part of a calibration file that holds for one config."""

    path: Path
    gains: NDArray[np.float64] | None = None
    """As `Config.gains`. None, and `noise_w` too, unless every link was measured."""
    noise_w: NDArray[np.float64] | None = None
    noise: Mapping[str, RadioNoise] = field(default_factory=dict)
    """By radio name."""
    full_scale_dbm: Mapping[str, float] = field(default_factory=dict)
    """By radio name, where it was measured and the config does not state it."""
    notes: tuple[str, ...] = ()
    """Each way in which the file does not match, as a sentence for the user."""
    rx_gain_db: Mapping[str, float] = field(default_factory=dict)
    """By radio name, the gain that was used. An automatic one must start there."""

    def applied(self, config: Config) -> Config:
        """`config` with the measured channel as its [air]: for planning, and for ideal air."""
        if self.gains is None or self.noise_w is None:
            return config
        return config.with_gains(self.gains).with_values({"air.noise_w": self.noise_w})


def measured_for(
    config: Config, *, emulate: bool | None = None, serials: Mapping[str, str] | None = None
) -> Calibrated | None:
    """Look the config up in its calibration file. None if it names none.

    Radios are found by `serials`, the serial numbers of those that are open, or else by driver and
    address. `emulate` says whether hardware is being emulated, and is None when nothing runs.
    """
    path = config.channel.calibration
    if path is None:
        return None
    calibration = store.load(path)
    units, notes = _match_radios(config, _units(calibration), emulate, serials or {})
    matched = {name: unit.key for name, unit in units.items()}
    noise_entries = {entry.key: entry for entry in calibration.noise if entry.estimator == "modem"}
    gain_entries = {entry.key: entry.full_scale_dbm for entry in calibration.gain}
    path_entries = {entry.key: entry for entry in calibration.paths}
    noises = {name: noise_entries[key] for name, key in matched.items() if key in noise_entries}
    full_scale_dbm = {
        name: level_dbm
        for name, key in matched.items()
        if (level_dbm := gain_entries.get(key)) is not None
        and config.radio(name).full_scale_dbm is None
    }
    paths = {
        (tx, rx): path_entries[tx_key, rx_key]
        for tx, tx_key in matched.items()
        for rx, rx_key in matched.items()
        if (tx_key, rx_key) in path_entries
    }
    noise = {
        name: _for_feedback(config, _at_todays_gain(entry, config.radio(name)), notes)
        for name, entry in noises.items()
    }
    gains = noise_w = None
    if missing := _missing(config, noises, paths):
        notes.append(f"it lacks {missing}, so no measured gains are used")
    else:
        gains, noise_w = _channel(config, noises, paths, full_scale_dbm)
    sentences = [f"{path} does not match the setup: {note}." for note in dict.fromkeys(notes)]
    if emulate is None and any(unit.emulated for unit in units.values()):
        sentences.append(f"The figures in {path} are from emulated devices, not from radios.")
    rx_gain_db = {name: u.rx_gain_db for name, u in units.items() if u.rx_gain_db is not None}
    return Calibrated(path, gains, noise_w, noise, full_scale_dbm, tuple(sentences), rx_gain_db)


def _units(calibration: Calibration) -> list[Unit]:
    """Every radio in the file, the most recently measured first."""
    entries = (*calibration.noise, *calibration.gain, *calibration.paths)
    dated = [(entry.measured, entry.radio) for entry in entries]
    dated += [(entry.measured, entry.receiver) for entry in calibration.paths]
    return [unit for _, unit in sorted(dated, key=lambda pair: pair[0])][::-1]


def _match_radios(
    config: Config, units: list[Unit], emulate: bool | None, serials: Mapping[str, str]
) -> tuple[dict[str, Unit], list[str]]:
    """The entry of each radio that matches, and a note for each way in which some do not."""
    matched: dict[str, Unit] = {}
    names_by_trouble = defaultdict(list)
    for radio in config.radios:
        if not any(radio.name in (link.tx, link.rx) for link in config.links):
            continue
        serial = serials.get(radio.name)
        ranked = [
            (_differences(config, radio, unit, emulate, serial), unit)
            for unit in units
            if _may_be(radio, serial, unit)
        ]
        if not ranked:
            names_by_trouble["it has nothing on {radios}"].append(radio.name)
            continue
        differences, unit = min(ranked, key=lambda pair: (len(pair[0]), pair[1].emulated))
        if differences:
            trouble = "its figures for {radios} are unused, as they were measured "
            names_by_trouble[trouble + " and ".join(differences)].append(radio.name)
        else:
            matched[radio.name] = unit
    notes = [t.replace("{radios}", _listed(names), 1) for t, names in names_by_trouble.items()]
    return matched, notes


def _may_be(radio: RadioConfig, serial: str | None, unit: Unit) -> bool:
    same_address = radio.uri is not None and unit.uri == radio.uri
    return unit.driver == radio.driver and (
        same_address or unit.name == radio.name or unit.serial == serial
    )


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return f"radio{'s' * (len(names) > 1)} {', '.join(map(repr, names[:_MOST_NAMES]))}{more}"


def _differences(
    config: Config, radio: RadioConfig, unit: Unit, emulate: bool | None, serial: str | None
) -> list[str]:
    channel = config.channel
    rx_gain_db = radio.rx_gain_db
    if radio.driver == "mock":
        unstated = unit.rx_gain_db is None and radio.fixed_rx_gain_db is None
        rx_gain_db = None if unstated else mock_rx_gain_db(radio)
    elif rx_gain_db == "auto" and unit.rx_gain_db is not None:
        rx_gain_db = unit.rx_gain_db
    settings = [
        ("frequency_hz", unit.frequency_hz, channel.frequency_hz),
        ("sample_rate_hz", unit.sample_rate_hz, channel.sample_rate_hz),
        ("rx_gain_db", unit.rx_gain_db, rx_gain_db),
        ("serial", unit.serial, serial) if serial else ("uri", unit.uri, radio.uri),
    ]
    differences = [
        f"with {key} {_shown(then)} (now {_shown(now)})"
        for key, then, now in settings
        if then != now
    ]
    if emulate is not None and radio.driver != "mock" and unit.emulated != emulate:
        differences.append("as an emulated device" if unit.emulated else "as a real device")
    return differences


def _shown(value: float | str | None) -> str:
    return "unset" if value is None else value if isinstance(value, str) else f"{value:,.12g}"


def _at_todays_gain(entry: NoiseEntry, radio: RadioConfig) -> NoiseEntry:
    """An entry that states no gain for a mock radio was made at 0 dB. That gain only scales."""
    if radio.driver != "mock" or entry.radio.rx_gain_db is not None:
        return entry
    gain = from_db(mock_rx_gain_db(radio))
    levels = {key: getattr(entry, key) * gain for key in ("noise", "threshold", "high", "low")}
    return entry.model_copy(update=levels | {"variance": entry.variance * gain**2})


def _for_feedback(config: Config, entry: NoiseEntry, notes: list[str]) -> RadioNoise:
    """The measured quantizer, or a gamma fit to the measurement if [feedback] has changed."""
    wanted = config.feedback
    if (entry.samples, entry.asked_false_alarm) == (wanted.samples, wanted.false_alarm):
        return RadioNoise(entry.quantizer, entry.variance)
    notes.append(
        f"noise was measured for samples {entry.samples} and false_alarm "
        f"{entry.asked_false_alarm:g} (now {wanted.samples} and {wanted.false_alarm:g}), "
        "so thresholds are extrapolated"
    )
    variance = entry.variance * entry.samples / wanted.samples
    return RadioNoise(Quantizer.from_moments(entry.noise, variance, wanted.false_alarm), variance)


def _missing(
    config: Config, noises: Mapping[str, NoiseEntry], paths: Mapping[tuple[str, str], PathEntry]
) -> str | None:
    """The first thing without which there is no gain matrix."""
    for link in config.links:
        if link.rx not in noises:
            return f"the noise of radio {link.rx!r}"
        for other in config.links:
            if other.tx != link.rx and (other.tx, link.rx) not in paths:
                return f"the gain from {other.tx!r} to {link.rx!r}"
        if not paths[link.tx, link.rx].heard:
            return f"the gain of link {link.name!r}, which was too weak to hear"
    return None


def _channel(
    config: Config,
    noises: Mapping[str, NoiseEntry],
    paths: Mapping[tuple[str, str], PathEntry],
    full_scale_dbm: Mapping[str, float],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Gains and noise in watts.

    A receiver with no reference level is taken to read 0 dBFS at 0 dBm less its gain. That scales
    its noise and its gains alike, so no planned power depends on it.
    """
    links = config.links
    gains, noise_w = np.full((len(links), len(links)), np.nan), np.empty(len(links))
    for j, link in enumerate(links):
        entry = noises[link.rx]
        reference_dbm = entry.reference_dbm
        if reference_dbm is None:
            reference_dbm = -(entry.radio.rx_gain_db or 0.0)
        noise_w[j] = entry.noise * from_db(reference_dbm - 30)
        for i, tx in enumerate(other.tx for other in links):
            if tx != link.rx:
                path = paths[tx, link.rx]
                sent_dbm = config.radio(tx).full_scale_dbm
                if sent_dbm is None:
                    sent_dbm = full_scale_dbm.get(tx, path.nominal_full_scale_dbm)
                gains[i, j] = from_db(path.level_dbfs + reference_dbm - sent_dbm)
    # A radio cannot measure the way to its own receiver, which is at least as strong as any other.
    return np.where(np.isnan(gains), np.nanmax(gains, axis=0), gains), noise_w
