"""The frame that suits a config's radios, where the config does not state one."""

from specshare.config.model import ConfigTables
from specshare.config.sections import Frame
from specshare.config.timing import guard_s, timing_of

_USES_PER_GUARD_SAMPLE = 6  # a guard then takes a tenth of the time
_USES_PER_TURNAROUND_SAMPLE = 15  # over a frame, whose seven gaps then take a quarter of it
_MOST_SLOT_CHANNEL_USES, _MOST_LONG_SLOTS = 87_000, 25


def default_frame(config: ConfigTables) -> dict[str, int]:
    """Slots long enough, and enough of them, that the radios' guards and gaps cost little."""
    least, rate_hz = Frame(), config.channel.sample_rate_hz
    timings = [timing_of(radio) for radio in config.radios]
    guard = rate_hz * max(guard_s(config), *(4 * timing.jitter_s for timing in timings))
    frame_uses = _USES_PER_TURNAROUND_SAMPLE * rate_hz * max(x.turnaround_s for x in timings)
    uses = max(_USES_PER_GUARD_SAMPLE * guard, frame_uses / least.slots, least.slot_channel_uses)
    uses = min(round(uses), _MOST_SLOT_CHANNEL_USES)
    slots = max(min(round(frame_uses / uses), _MOST_LONG_SLOTS), least.slots, len(config.links))
    return {"slots": slots, "slot_channel_uses": uses}
