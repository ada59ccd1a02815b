"""The findings about time: a radio's streams, its bursts' timing, and whether its host keeps up."""

from collections.abc import Iterator, Sequence

from specshare.config import Config
from specshare.config.timing import timing_of
from specshare.lab.doctor.limits import BUSY_HOST, USB_HEADROOM, most_timing_error_s
from specshare.lab.doctor.results import Finding, PathReading, RadioReading


def stream_findings(config: Config, radio: RadioReading) -> Iterator[Finding]:
    name, timing = radio.name, timing_of(config.radio(radio.name))
    if radio.slips:
        problem = f"{name} lost samples {radio.slips} time{'s' * (radio.slips > 1)}"
        remedy = (
            "Give it a USB port of its own with no hub, stop other work on this host, "
            "or lower sample_rate_hz."
        )
        yield Finding("fault", "lost-samples", name, problem, remedy)
    if radio.turnaround_s is not None and radio.turnaround_s > timing.turnaround_s:
        problem = f"{name} takes {radio.turnaround_s:.3g} s to change direction"
        turnaround_s = 1.2 * radio.turnaround_s
        lead_s = turnaround_s + timing.lead_s - timing.turnaround_s
        remedy = f"Set its turnaround_s to {turnaround_s:.3g}, and its lead_s to {lead_s:.3g}."
        yield Finding("fault", "turnaround", name, problem, remedy)
    elif not radio.slips and (radio.late_bursts or (radio.latency_s or 0.0) > timing.lead_s):
        problem = f"{name} cannot get a burst out within its lead_s of {timing.lead_s:g} s"
        lead_s = 1.5 * max(radio.latency_s or 0.0, timing.lead_s)
        yield Finding("fault", "latency", name, problem, f"Set its lead_s to {lead_s:.3g}.")


def burst_findings(config: Config, paths: Sequence[PathReading]) -> Iterator[Finding]:
    for path in paths:
        subject = f"{path.tx}, {path.rx}"
        if 2 * path.bursts_decoded < path.bursts_sent:
            problem = (
                f"{path.rx} decoded {path.bursts_decoded} of {path.bursts_sent} bursts from "
                f"{path.tx}, though it hears it well"
            )
            remedy = "They are distorted, jammed or badly timed: try other cables or frequency_hz."
            yield Finding("fault", "lost-bursts", subject, problem, remedy)
        elif (error_s := path.timing_error_s or 0.0) > most_timing_error_s(config, path):
            problem = f"bursts from {path.tx} reach {path.rx} up to {1e3 * error_s:.2g} ms off"
            remedy = f"Stop other work on this host, or set each one's jitter_s to {error_s:.2g}."
            yield Finding("fault", "timing", subject, problem, remedy)


def pace_findings(config: Config, radio: RadioReading, real_time: bool) -> Iterator[Finding]:
    """In lock-step the host's speed changes nothing, so it is only reported."""
    name, rate_hz = radio.name, config.channel.sample_rate_hz
    if radio.usb_rate_hz is not None and radio.usb_rate_hz < USB_HEADROOM * rate_hz:
        problem = f"the USB of {name} carries {radio.usb_rate_hz / 1e6:.2f} MS/s, and no more"
        remedy = "Give it a USB port of its own, or lower sample_rate_hz."
        yield Finding("warning", "slow-usb", name, problem, remedy)
    if real_time and (radio.host_load or 0.0) > BUSY_HOST:
        problem = f"receiving on {name} takes {radio.host_load:.0%} of a core"
        remedy = "Lower sample_rate_hz, or use a faster host."
        yield Finding("warning", "slow-host", name, problem, remedy)
