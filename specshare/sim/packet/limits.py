"""What packet air leaves out, where a config uses it."""

from collections.abc import Iterator

from specshare.config import Config
from specshare.config.air import FrontEndConfig


def left_out(config: Config) -> Iterator[str]:
    """A warning for each thing that would act on IQ air, and does not here."""
    air, flawless = config.air, (None, FrontEndConfig(), FrontEndConfig(preset="none"))
    front_ends = air.front_end, *(radio.front_end for radio in config.radios)
    shaped = any(x.waveform not in ("noise", "pulses") for x in (*air.interferers, *config.faults))
    for used, what in [
        (
            any(each not in flawless for each in front_ends),
            "the front ends' phase noise, images, saturation and gain errors",
        ),
        (air.dc_dbfs is not None, "the receivers' DC offsets"),
        (
            any(radio.rx_gain_db is not None for radio in config.radios),
            "the rounding and clipping that rx_gain_db sets",
        ),
        (
            shaped,
            "an interferer's waveform, which it takes as noise on the carriers that it covers",
        ),
    ]:
        if used:
            yield f'packet air leaves out {what}; for that, use air.model = "iq"'
