"""The modem's energy a bit and its speed, with liquid-dsp beside it where that is installed."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from phy.arrays import Samples
from phy.modem import WIDE, demodulate, warm_up
from phy.rates import shannon_sinr_db
from phy.stream import receive_stream
from radio.recordings.recording import CHUNK_SAMPLES
from specshare.experiments.benchmarks import peer
from specshare.experiments.benchmarks.channel import MARGIN, Impairments, noise
from specshare.experiments.benchmarks.figures import Curve, Figure
from specshare.experiments.benchmarks.trials import Trial, staircase
from specshare.lab.modem_files import GAP_SAMPLES, packet_burst

PACKET_BYTES = 1024
WHITE = Impairments()
CHANNELS = {
    "white noise": WHITE,
    "50 ppm at 2.4 GHz": Impairments(cfo=50e-6 * 2.4e9 / 1e6, clock_error=50e-6),
    "multipath": Impairments(delay_spread=1.0),
}
RATES = (0.25, 0.5, 1, 2, 3, 4, 5, 6)

_PACKET_BITS = 8 * PACKET_BYTES
_CLEAN_DB, _MARGINAL_DB = 20.0, 2.5
"""Eb/N0 at which liquid's uncoded frames all arrive, and at which ours only just do."""


def shannon_eb_n0_db(rate: float) -> float:
    return shannon_sinr_db(rate) - 10 * math.log10(rate)


def energy(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """Eb/N0 for 1% packet loss."""
    bursts = math.ceil(2000 * effort)
    ours = _required_eb_n0_db(Trial.at_rate(1, PACKET_BYTES, WHITE), bursts, rng)
    yield Figure("Eb/N0 for 1% loss, 1 bit a channel use", ours, "dB", at_most=4.0)
    for size in (20, 60):
        short = _required_eb_n0_db(Trial.at_rate(0.25, size, WHITE), bursts, rng)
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
        trials = [Trial.at_rate(rate, PACKET_BYTES, channel) for rate in RATES]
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
    if peer.installed():  # two uncoded bits a symbol: count one, as a rate-1/2 code would leave
        frames = _recording(peer.modulate, packets, _CLEAN_DB, rng)
        jobs["liquid"] = lambda: peer.count_packets(frames) * _PACKET_BITS / 2
    best = dict.fromkeys(jobs, 0.0)
    for _ in range(rounds):  # in turn, so that a busy spell slows all alike
        for name, job in jobs.items():
            began_s, amount = time.thread_time(), job()
            best[name] = max(best[name], amount / max(time.thread_time() - began_s, 1e-3) / 1e6)
    yield Figure(f"decoding at Eb/N0 {_CLEAN_DB:g} dB", best["clean"], "Mbit/s")
    yield Figure(f"decoding at Eb/N0 {_MARGINAL_DB:g} dB", best["marginal"], "Mbit/s")
    if "liquid" in best:
        yield Figure(f"decoding, liquid at Eb/N0 {_CLEAN_DB:g} dB", best["liquid"], "Mbit/s")
        yield Figure("decoding, over liquid's", best["clean"] / best["liquid"], "times", at_least=1)
    yield Figure("search of all carrier offsets", best["search"], "MS/s")


def _required_eb_n0_db(trial: Trial, bursts: int, rng: np.random.Generator) -> float:
    return trial.required_sinr_db(bursts, rng) + trial.bit_energy_db


def _recording(
    modulate: Callable[[bytes], Samples], packets: int, eb_n0_db: float, rng: np.random.Generator
) -> Samples:
    bursts = [modulate(rng.bytes(PACKET_BYTES)) for _ in range(packets)]
    arrived = [WHITE.apply(burst, rng)[: len(burst) + 2 * MARGIN] for burst in bursts]
    samples: Samples = np.concatenate([np.pad(each, GAP_SAMPLES // 2 - MARGIN) for each in arrived])
    bit_energy = float(np.sum(np.abs(samples) ** 2)) / (packets * _PACKET_BITS)
    return samples + noise(len(samples), bit_energy / 10 ** (eb_n0_db / 10), rng)


def _count_packets(samples: Samples) -> int:
    chunks = (samples[at : at + CHUNK_SAMPLES] for at in range(0, len(samples), CHUNK_SAMPLES))
    return sum(burst.payload is not None for burst in receive_stream(chunks))
