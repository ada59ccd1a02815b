"""Where the simulated air will differ from what a config asks for."""

from collections.abc import Iterator

from specshare.config.air import MATRIX_KEYS, FrontEndConfig
from specshare.config.air_models import AIR_MODELS
from specshare.config.interferer import Interferer, samples_played
from specshare.config.model import ConfigTables

_FLAWLESS = (None, FrontEndConfig(), FrontEndConfig(preset="none"))


def shortfalls(config: ConfigTables) -> Iterator[str]:
    """A warning for each."""
    air = config.air
    if not air.kind.has_stations and (unused := _needing_stations(config)):
        fits = len(config.links) <= AIR_MODELS["iq"].most_links
        remedy = '; use air.model = "iq" to have it' if fits else ""
        yield f"{air.kind.title} has no waveforms, so this is left out: {', '.join(unused)}{remedy}"
    if air.trace and (unused := _replaced_by_trace(config)):
        yield f"air.trace gives every gain, so this has no effect on them: {', '.join(unused)}"
    if air.kind.has_samples:
        for table, sources in (("air.interferer", air.interferers), ("fault", config.faults)):
            for index, source in enumerate(sources):
                if cut := _cut_short(source, config.channel.sample_rate_hz):
                    yield f"{table}[{index}].file: {cut}"


def _needing_stations(config: ConfigTables) -> list[str]:
    air = config.air
    front_ends = air.front_end, *(radio.front_end for radio in config.radios)
    used = {
        "air.interferer": air.interferers,
        "front_end": any(each not in _FLAWLESS for each in front_ends),
        "air.multipath": air.multipath,
        "air.delay_spread_s": air.delay_spread_s,
        "air.delay_s": air.delay_s,
        "air.dc_dbfs": air.dc_dbfs is not None,
    }
    return [key for key in used if used[key]]


def _replaced_by_trace(config: ConfigTables) -> list[str]:
    keys = *MATRIX_KEYS, "path_loss", "path_loss_exponent", "shadowing_db", "wall"
    routes = ["waypoints"] if any(radio.waypoints for radio in config.radios) else []
    return [f"air.{key}" for key in keys if key in config.air.given_keys] + routes


def _cut_short(source: Interferer, rate_hz: float) -> str | None:
    """A file that cannot be played at all is refused when the air is built."""
    if source.file is None:
        return None
    from radio.recordings import RecordingError, open_recording  # late: few configs have one

    try:
        recording = open_recording(source.file)
    except RecordingError:
        return None
    own_hz = source.sample_rate_hz or recording.sample_rate_hz
    if not own_hz or (played := samples_played(own_hz, rate_hz)) >= recording.samples:
        return None
    return (
        f"{source.file.name} is cut short: only the first {played / own_hz:.3g} s of its "
        f"{recording.samples / own_hz:.3g} s are played, over and over; save the part that matters "
        "as a file of its own"
    )
