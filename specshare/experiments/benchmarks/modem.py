"""The modem's energy per bit and its speed, with liquid-dsp beside it where that is installed."""

import math
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from phy.arrays import Samples
from phy.modem import WIDE, demodulate, warm_up
from phy.rates import shannon_sinr_db
from phy.stream import receive_stream
from radio.recordings.recording import CHUNK_SAMPLES
from specshare.experiments.benchmarks import peer
from specshare.experiments.benchmarks.channel import (
    MARGIN,
    Impairments,
    chirps,
    fsk,
    noise,
    pulses,
    tone,
)
from specshare.experiments.benchmarks.figures import Curve, Figure
from specshare.experiments.benchmarks.timed_command import Finished, timed_command
from specshare.experiments.benchmarks.trials import PacketTrial, staircase
from specshare.lab.modem_files import GAP_SAMPLES, packet_burst
from specshare_core.decibels import from_db, to_db

PACKET_BYTES = 1024
WHITE = Impairments()
CHANNELS = {
    "white noise": WHITE,
    "50 ppm at 2.4 GHz": Impairments(cfo=50e-6 * 2.4e9 / 1e6, clock_error=50e-6),
    "multipath": Impairments(delay_spread=1.0),
}
IMPAIRMENTS = {
    "a tone at INR 10 dB": (Impairments(interferer=tone(10)), {1: 2.0, 4: 2.0}),
    "FSK at INR 10 dB": (Impairments(interferer=fsk(10)), {1: 2.0, 4: 2.0}),
    "chirps at INR 10 dB": (Impairments(interferer=chirps(10)), {}),
    "50 µs pulses at 30 dB": (Impairments(interferer=pulses(30, 50, 5000)), {1: 2.0, 4: 2.0}),
    "Rayleigh fading at 30 Hz": (Impairments(doppler=30e-6), {4: 3.0}),
}
"""At 1 MS/s, each with the most that it should cost in dB, by rate."""
RATES = (0.25, 0.5, 1, 2, 3, 4, 5, 6)

_PACKET_BITS = 8 * PACKET_BYTES
_CLEAN_DB, _MARGINAL_DB = 20.0, 2.5
"""Eb/N0 at which liquid's uncoded frames all arrive, and at which ours only just do."""


def shannon_eb_n0_db(rate: float) -> float:
    return shannon_sinr_db(rate) - to_db(rate)


def energy(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """Eb/N0 for 1% packet loss."""
    bursts = math.ceil(2000 * effort)
    for rate, goal_db in ((1, 1.7), (4, 8.6)):
        ours = _required_eb_n0_db(PacketTrial.at_rate(rate, PACKET_BYTES, WHITE), bursts, rng)
        yield Figure(f"Eb/N0 for 1% loss at rate {rate}", ours, "dB", at_most=goal_db)
    for size in (20, 60):
        short = _required_eb_n0_db(PacketTrial.at_rate(0.25, size, WHITE), bursts, rng)
        yield Figure(f"Eb/N0 for 1% loss, {size} bytes at rate 0.25", short, "dB")
    if peer.installed():

        def lost(eb_n0_db: float) -> bool:
            return not peer.count_packets(_recording(peer.modulate, 1, eb_n0_db, rng))

        theirs = staircase(lost, 5.0, 0.3, bursts)
        yield Figure("Eb/N0 for 1% loss, liquid as packaged (uncoded QPSK)", theirs, "dB")


def curves(effort: float, rng: np.random.Generator) -> Iterator[Figure | Curve]:
    """Eb/N0 for 1% loss against rate, and loss against Eb/N0, on each channel."""
    bursts = math.ceil(600 * effort)
    for name, channel in CHANNELS.items():
        trials = [PacketTrial.at_rate(rate, PACKET_BYTES, channel) for rate in RATES]
        rates = [trial.rate for trial in trials]
        needs = [_required_eb_n0_db(trial, bursts, rng) for trial in trials]
        one = RATES.index(1)
        levels = np.linspace(1.0, needs[one] + 0.2, 8).tolist()
        losses = [trials[one].loss(db - trials[one].bit_energy_db, bursts, rng) for db in levels]
        yield Curve(name, rates, needs, levels, losses)
        gaps = [need - shannon_eb_n0_db(rate) for rate, need in zip(rates, needs, strict=True)]
        widest = float(np.max(gaps[RATES.index(0.5) : RATES.index(5) + 1]))
        goal = None if channel.delay_spread else 5.0  # the limit is a flat channel's
        yield Figure(f"widest gap to Shannon at rates 0.5 to 5, {name}", widest, "dB", goal)


def impairments(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """What each impairment adds to the Eb/N0 for 10% loss."""

    def need_db(rate: float, channel: Impairments) -> float:
        trial = PacketTrial.at_rate(rate, PACKET_BYTES, channel)
        return trial.required_sinr_db(math.ceil(500 * effort), rng, loss=0.1)

    for rate in (1, 4):
        white_db = need_db(rate, WHITE)
        for name, (channel, goals_db) in IMPAIRMENTS.items():
            cost_db = need_db(rate, channel) - white_db
            yield Figure(f"cost of {name}, at rate {rate}", cost_db, "dB", goals_db.get(rate))


def speed(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """Payload decoded in a CPU second, search included. Each figure is the best of its rounds."""
    warm_up()
    packets, rounds = 100, math.ceil(20 * effort)
    clean, marginal = (
        _recording(lambda packet: packet_burst(packet, 1), packets, db, rng)
        for db in (_CLEAN_DB, _MARGINAL_DB)
    )
    silence = noise(1_000_000, 1.0, rng)
    jobs: dict[str, Callable[[], float]] = {
        "clean": lambda: _count_packets(clean) * _PACKET_BITS,
        "marginal": lambda: _count_packets(marginal) * _PACKET_BITS,
        "search": lambda: 0 if demodulate(silence, cfo_span=WIDE) else len(silence),
    }
    if peer.installed():
        frames = _recording(peer.modulate, packets, _CLEAN_DB, rng)
        jobs["liquid"] = lambda: peer.count_packets(frames) * _PACKET_BITS
    best = dict.fromkeys(jobs, 0.0)
    for _ in range(rounds):  # in turn, so that a busy spell slows all alike
        for name, job in jobs.items():
            began_s, amount = time.thread_time(), job()
            best[name] = max(best[name], amount / max(time.thread_time() - began_s, 1e-3) / 1e6)
    command, start_up_s = _command_speed(clean, math.ceil(100 * effort), math.ceil(3 * effort))
    yield Figure(f"decoding LDPC at Eb/N0 {_CLEAN_DB:g} dB", best["clean"], "Mbit/s")
    yield Figure(f"decoding LDPC at Eb/N0 {_MARGINAL_DB:g} dB", best["marginal"], "Mbit/s")
    yield Figure("`modem receive` on a file, with its start-up", command, "Mbit/s")
    yield Figure("that start-up", start_up_s, "s")
    if "liquid" in best:
        yield Figure(f"liquid, uncoded QPSK at Eb/N0 {_CLEAN_DB:g} dB", best["liquid"], "Mbit/s")
        yield Figure("`modem receive` over liquid", command / best["liquid"], "times", at_least=1)
    yield Figure("search of all carrier offsets", best["search"], "MS/s")


def _command_speed(samples: Samples, copies: int, rounds: int) -> tuple[float, float]:
    """Mbit/s on a file of so many copies of the samples, and the seconds that two packets take."""
    with tempfile.TemporaryDirectory() as scratch:
        short, long = Path(scratch, "short.cf32"), Path(scratch, "long.cf32")
        samples[: len(samples) // 50].astype("<c8").tofile(short)
        with long.open("wb") as file:
            file.writelines([samples.astype("<c8").tobytes()] * copies)
        start_up, whole = _fastest_receive(short, rounds), _fastest_receive(long, rounds)
    return 8e-6 * whole.result["bytes"] / whole.cpu_s, start_up.cpu_s


def _fastest_receive(recording: Path, rounds: int) -> Finished:
    arguments = ("modem", "receive", str(recording), "--out", "packets", "--json")
    return min((timed_command(None, *arguments) for _ in range(rounds)), key=lambda run: run.cpu_s)


def _required_eb_n0_db(trial: PacketTrial, bursts: int, rng: np.random.Generator) -> float:
    return trial.required_sinr_db(bursts, rng) + trial.bit_energy_db


def _recording(
    modulate: Callable[[bytes], Samples], packets: int, eb_n0_db: float, rng: np.random.Generator
) -> Samples:
    bursts = [modulate(rng.bytes(PACKET_BYTES)) for _ in range(packets)]
    arrived = [WHITE.apply(burst, rng)[: len(burst) + 2 * MARGIN] for burst in bursts]
    samples: Samples = np.concatenate([np.pad(each, GAP_SAMPLES // 2 - MARGIN) for each in arrived])
    bit_energy = float(np.sum(np.abs(samples) ** 2)) / (packets * _PACKET_BITS)
    return samples + noise(len(samples), bit_energy / from_db(eb_n0_db), rng)


def _count_packets(samples: Samples) -> int:
    chunks = (samples[at : at + CHUNK_SAMPLES] for at in range(0, len(samples), CHUNK_SAMPLES))
    return sum(burst.payload is not None for burst in receive_stream(chunks))
