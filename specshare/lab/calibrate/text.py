"""The results of `specshare calibrate`, for reading in a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from calibration.gains import LINEAR_WITHIN_DB
from specshare.text import print_table

Shown = Mapping[str, Any]


def print_noise(noise: Shown) -> None:
    level = f"{noise['noise_dbfs']:.2f} dBFS"
    if noise["noise_dbm"] is not None:
        level += f" ({noise['noise_dbm']:.2f} dBm)"
    blocks = f"{noise['blocks']:,} estimates over {noise['samples']:,} samples each"
    print(f"{noise['source']}: noise {level}, from {blocks}")
    if "recording" in noise:
        _print_recording(noise["recording"])
    print()
    rows = []
    for name in ("noise", "threshold", "high", "low"):
        ratio = f"{noise[name] / noise['noise']:.4f}"
        rows.append([name, f"{noise[name]:.4e}", _interval(noise, name, ".4e"), ratio])
    rate = f"{noise['false_alarm']:.3g}"
    rows.append(["false alarm", rate, _interval(noise, "false_alarm", ".3g"), ""])
    print_table(["", "value", f"{noise['confidence']:.0%} interval", "over noise"], rows)
    held_out = noise["held_out"]
    print(
        f"\nFalse alarms on {held_out['blocks']:,} held-out blocks: {held_out['false_alarm']:.3g}"
    )
    print(f"At the threshold from white-noise theory: {noise['white_false_alarm']:.3g}")


def _print_recording(recording: Shown) -> None:
    facts = [
        f"{recording['samples']:,} samples of {recording['format']}",
        f"full scale {recording['full_scale']:.10g}",
    ]
    for key, unit in (("sample_rate_hz", "MS/s"), ("frequency_hz", "MHz")):
        if recording[key]:
            facts.append(f"{recording[key] / 1e6:.10g} {unit}")
    print(f"Read as {', '.join(facts)}")


def print_noises(noises: Sequence[Shown]) -> None:
    """Several radios, a line each."""
    rows = [
        [
            noise["source"],
            f"{noise['noise_dbfs']:.2f}",
            _number(noise["noise_dbm"], ".2f"),
            *(f"{noise[name] / noise['noise']:.4f}" for name in ("threshold", "high", "low")),
            f"{noise['false_alarm']:.3g}",
            f"{noise['held_out']['false_alarm']:.3g}",
        ]
        for noise in noises
    ]
    print("Noise, with the threshold and levels as multiples of it\n")
    print_table(
        ["radio", "dBFS", "dBm", "threshold", "high", "low", "false alarm", "held out"], rows
    )


def print_sweep(gain: Shown) -> None:
    rows = [
        [
            f"{point['tx_gain_db']:g}",
            _number(point["received"], ".2f"),
            "clipped" if point["clipped"] else _number(point["snr_db"], ".1f"),
        ]
        for point in gain["points"]
    ]
    print_table(["TX gain (dB)", f"received ({gain['unit']})", "SNR (dB)"], rows, left=0)
    print()
    _print_linear_range(gain)


def _print_linear_range(gain: Shown) -> None:
    ends = f"{gain['tx']} to {gain['rx']}"
    if gain["linear_range_db"] is None:
        print(f"{ends}: no linear range was found")
        return
    first_db, last_db = gain["linear_range_db"]
    print(
        f"{ends}: linear within {LINEAR_WITHIN_DB} dB at gains from {first_db:g} to {last_db:g} dB"
    )
    if gain["full_scale_dbm"] is not None:
        print(f"{gain['tx']}: full_scale_dbm = {gain['full_scale_dbm']:.2f}")


def print_network(noises: Sequence[Shown], links: Shown, sweeps: Sequence[Shown]) -> None:
    print_noises(noises)
    print()
    _print_links(links)
    if sweeps:
        print()
    for sweep in sweeps:
        _print_linear_range(sweep)


def _print_links(result: Shown) -> None:
    names = result["links"]
    what = "Gain in dB" if result["unit"] == "dB" else "dBFS received of full scale at gain 0 dB"
    print(f"{what}, from each row's transmitter to each column's receiver\n")
    gains = [
        [
            ("< " if heard is False else "") + _number(gain, "z.2f")
            for gain, heard in zip(*row, strict=True)
        ]
        for row in zip(result["gains_db"], result["heard"], strict=True)
    ]
    print_table(["", *names], [[name, *row] for name, row in zip(names, gains, strict=True)])
    print("\nCarrier offset in Hz, the transmitter's less the receiver's\n")
    offsets = [[_number(offset, "+z,.0f") for offset in row] for row in result["offsets_hz"]]
    print_table(["", *names], [[name, *row] for name, row in zip(names, offsets, strict=True)])


def _interval(noise: Shown, name: str, style: str) -> str:
    ends = noise["intervals"].get(name)
    return "unknown" if ends is None else f"{ends[0]:{style}} to {ends[1]:{style}}"


def _number(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)
