"""The checks and defaults that span several tables of a config."""

from collections.abc import Sequence
from typing import Any, TypeVar

from specshare.config.air import PLACE_KEYS, AirConfig
from specshare.config.air_models import AIR_MODELS
from specshare.config.base import BadKeyError, suggestion
from specshare.config.faults import Fault
from specshare.config.frame_defaults import default_frame
from specshare.config.model import ConfigTables
from specshare.config.placing import check_positions, equipped, located
from specshare.config.sections import Link, RadioConfig
from specshare.config.tables import Table

MAX_FAULTS = 10_000
IQ_FEEDBACK_SAMPLES = range(16, 4097)
BENCH_PATH_LOSS_DB, BENCH_NOISE_W = 60.0, 1e-13

_C = TypeVar("_C", bound=ConfigTables)


def complete(config: _C, written: Table) -> _C:
    """Check that the tables fit together, and fill in what follows from them."""
    _check_size(config)
    _check_unique("link", config.links)
    _check_unique("radio", config.radios)
    _check_air(config, written)
    _check_hardware(config)
    radios = config.radios or tuple(
        RadioConfig.model_construct(name=f"{link.name}.{end}")
        for link in config.links
        for end in ("tx", "rx")
    )
    names = {radio.name.casefold(): radio.name for radio in radios}
    defaults = default_frame(config.model_copy(update={"radios": radios}))
    frame: dict[str, Any] = {
        k: v for k, v in defaults.items() if k not in config.frame.model_fields_set
    }
    if config.frame.timekeeper is not None:
        frame["timekeeper"] = _radio_name("frame.timekeeper", config.frame.timekeeper, names)
    links = tuple(_wired(link, names, bool(config.radios)) for link in config.links)
    radios = located(equipped(radios, links), bool(config.radios))
    air = config.air.under(routes=any(radio.waypoints for radio in radios))
    check_positions(air, radios, bool(config.radios))
    if air.trace or air.room_m or radios[0].position_m:  # real gains need a real noise floor
        air = _with_defaults(air, noise_w=BENCH_NOISE_W)
    elif config.radios and not air.model_fields_set & {"gains", "direct_gain", "cross_gain"}:
        # Named radios stand on a cabled bench, not at the paper's unit gains.
        air = _with_defaults(air, noise_w=BENCH_NOISE_W, path_loss_db=BENCH_PATH_LOSS_DB)
    return config.model_copy(
        update={
            "air": air,
            "frame": config.frame.model_copy(update=frame),
            "radios": radios,
            "faults": tuple(_aimed(fault, i, names) for i, fault in enumerate(config.faults)),
            "links": links,
        }
    )


def resolve_throughputs(config: _C) -> _C:
    """Turn each `min_throughput_bps` into bits per channel use."""
    if all(link.min_throughput_bps is None for link in config.links):
        return config
    uses_per_s = config.channel.sample_rate_hz
    if config.air.kind.has_stations:  # guards and control take their part of the time
        from specshare.config.stations import channel_uses_per_s  # the modem is slow to import

        uses_per_s = channel_uses_per_s(config)
    links = tuple(
        link.model_copy(update={"min_rate": link.min_throughput_bps / uses_per_s})
        if link.min_throughput_bps is not None
        else link
        for link in config.links
    )
    return config.model_copy(update={"links": links})


def _check_size(config: ConfigTables) -> None:
    count, most, ideal_most = (
        len(config.links),
        config.air.kind.most_links,
        AIR_MODELS["ideal"].most_links,
    )
    if count == 0:
        raise BadKeyError("link", "is missing; add a [[link]] with a name and a min_rate")
    if count > most:
        other = f', or air.model = "ideal" for up to {ideal_most}' if most < ideal_most else ""
        raise BadKeyError("link", f"{count} are too many; use at most {most}{other}")
    if len(config.radios) > 2 * most:
        raise BadKeyError("radio", f"there are too many; use at most {2 * most}")
    if len(config.faults) > MAX_FAULTS:
        raise BadKeyError("fault", f"there are too many; use at most {MAX_FAULTS}")


def _check_unique(table: str, items: Sequence[Link | RadioConfig]) -> None:
    seen: set[str] = set()
    for index, item in enumerate(items):
        if item.name.casefold() in seen:
            problem = f"{item.name!r} is a duplicate; give each {table} its own name"
            raise BadKeyError(f"{table}[{index}].name", problem)
        seen.add(item.name.casefold())


def _check_air(config: ConfigTables, written: Table) -> None:
    air, count = config.air, len(config.links)
    placed = any(getattr(config.links[0], f"tx_{key}") for key in PLACE_KEYS)
    if "air" not in written and not (config.radios or placed):
        raise BadKeyError("air", "is missing; add [air] to simulate the channel, or [[radio]]s")
    if isinstance(air.noise_w, tuple) and len(air.noise_w) != count:
        key = "air.noise_w" if "noise_w" in written["air"] else "air.noise_dbm"
        remedy = f"give a single number, or a list of {count}: one a link"
        raise BadKeyError(key, f"has {_some(len(air.noise_w), 'value')}; {remedy}")
    if air.gains is not None:
        _check_gains("air.gains" if "gains" in written["air"] else "air.gains_db", air.gains, count)
    _check_model_serves(config)
    if not air.kind.has_stations:
        return
    if config.feedback.error_variance is not None:
        problem = 'is for ideal air; use samples and false_alarm, or air.model = "ideal"'
        raise BadKeyError("feedback.error_variance", problem)
    if config.feedback.samples not in IQ_FEEDBACK_SAMPLES:
        least, most = IQ_FEEDBACK_SAMPLES[0], IQ_FEEDBACK_SAMPLES[-1]
        raise BadKeyError("feedback.samples", f"use {least} to {most} on every air but the ideal")


def _check_model_serves(config: ConfigTables) -> None:
    kind = config.air.kind
    if config.uses_hardware and not kind.has_samples:
        raise BadKeyError("air.model", 'hardware needs waveforms; remove it, or use "iq"')
    for what, used in [
        ("any [[fault]] but a fade", any(fault.kind != "fade" for fault in config.faults)),
        ("traffic", any(link.traffic.kind != "test" for link in config.links)),
    ]:
        if used and not kind.has_stations:
            remedy = 'remove it, or use "packet" or "iq"'
            raise BadKeyError("air.model", f"{what} needs stations; {remedy}")


def _check_gains(key: str, gains: Sequence[Sequence[float]], count: int) -> None:
    remedy = f"give a {count}x{count} matrix, with a row and a column for each [[link]]"
    if len(gains) != count:
        raise BadKeyError(
            key, f"has {_some(len(gains), 'row')} for {_some(count, 'link')}; {remedy}"
        )
    for index, row in enumerate(gains):
        if len(row) != count:
            raise BadKeyError(f"{key}[{index}]", f"has {_some(len(row), 'value')}; {remedy}")
        if row[index] < 1e-30:
            problem = "is a link's own gain; use a number of at least 1e-30"
            raise BadKeyError(f"{key}[{index}][{index}]", problem)


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def _check_hardware(config: ConfigTables) -> None:
    """Nothing may radiate at a frequency or a gain that the user did not choose."""
    radiating = [radio for radio in config.radios if radio.kind.radiates]
    if radiating and "frequency_hz" not in config.channel.model_fields_set:
        raise BadKeyError("channel.frequency_hz", "is missing; state where the radios may send")
    for radio in radiating:
        if radio.max_tx_gain_db is None:
            key = f'radio "{radio.name}".max_tx_gain_db'
            raise BadKeyError(key, "is missing; state the highest TX gain that this radio may use")


def _with_defaults(air: AirConfig, **defaults: float) -> AirConfig:
    unset = defaults.keys() - air.model_fields_set
    return air.model_copy(update={key: defaults[key] for key in unset})


def _wired(link: Link, radios: dict[str, str], declared: bool) -> Link:
    update: dict[str, str] = {}
    for end, name in (("tx", link.tx), ("rx", link.rx)):
        key = f'link "{link.name}".{end}'
        if declared and not name:
            raise BadKeyError(key, f"is missing; {suggestion('', radios.values())}")
        if name and not declared:
            raise BadKeyError(key, f"no radio is declared; add a [[radio]] named {name!r}")
        update[end] = _radio_name(key, name or f"{link.name}.{end}", radios)
    if update["tx"] == update["rx"]:
        raise BadKeyError(f'link "{link.name}".rx', "is also its tx; name another radio")
    if link.cheat is None and link.cheat_power_w:
        update["cheat"] = "fixed"
    return link.model_copy(update=update)


def _aimed(fault: Fault, index: int, radios: dict[str, str]) -> Fault:
    names = tuple(_radio_name(f"fault[{index}].radio", name, radios) for name in fault.radio)
    return fault.model_copy(update={"radio": names}) if names else fault


def _radio_name(key: str, name: str, radios: dict[str, str]) -> str:
    if name.casefold() not in radios:
        raise BadKeyError(key, f"there is no radio {name!r}; {suggestion(name, radios.values())}")
    return radios[name.casefold()]
