import numpy as np
import pytest

from phy.modem import find_bursts, fit_channel_uses, modulate
from phy.rates import required_sinr_db
from phy.stream import receive_stream
from specshare.experiments.benchmarks.channel import noise


def in_chunks(samples, size):
    return (samples[at : at + size] for at in range(0, len(samples), size))


@pytest.mark.parametrize("size", [1000, 40_000, 10**7])
def test_every_burst_comes_in_order_whatever_its_carrier_and_the_chunks(size, air, rng):
    payloads = [rng.bytes(length) for length in (10, 6000, 300, 1, 1024, 50, 50, 900)]
    offsets = (0.1, 0, -0.12, 0, 0.003, 0.05, 0.05, 0)
    leads = (70_000, 0, 0, 0, 33_000, 0, 5000, 0)
    parts = [
        air(modulate(payload, fit_channel_uses(8 * len(payload))), 8, cfo=cfo, lead=lead)
        for payload, cfo, lead in zip(payloads, offsets, leads, strict=True)
    ]
    heard = list(receive_stream(in_chunks(np.concatenate(parts), size)))
    assert [each.payload for each in heard] == payloads
    assert heard[1].start == pytest.approx(len(parts[0]) + 64, abs=1)


@pytest.mark.parametrize("cfo", [0, 0.1])
def test_a_burst_on_the_edge_of_a_search_is_found_once(cfo, rng):
    burst = modulate(b"edge", 176)
    burst = burst * np.exp(2j * np.pi * cfo * np.arange(len(burst))).astype(np.complex64)
    for lead in [*range(630, 780, 7), *range(32_755, 32_785)]:
        samples = np.pad(burst, (lead, 100))
        heard = receive_stream([samples + noise(len(samples), 0.01, rng)])
        assert [(each.start, each.payload) for each in heard] == [(lead, b"edge")]


def test_a_burst_that_was_cut_short_does_not_hide_the_next():
    long, short = modulate(bytes(1000), 8800), modulate(b"next", 176)
    samples = np.concatenate([long[:3000], short, long[:3000]])
    assert [each.payload for each in receive_stream([samples])] == [None, b"next", None]


@pytest.mark.parametrize("receive", [lambda x: receive_stream([x]), find_bursts])
def test_a_burst_that_decodes_and_overstates_its_length_does_not_hide_the_next(receive, rng):
    """As when interference changes a header's length, and spares its payload."""
    usual, long = modulate(b"usual", 880), modulate(b"long", 8800)
    parts = [usual, usual, usual, long[: len(long) * 3 // 4], usual, usual]
    samples = np.concatenate([np.pad(part, (300, 0)) for part in parts])
    heard = receive(samples + noise(len(samples), 0.01, rng))
    assert [each.payload for each in heard] == [b"usual"] * 3 + [b"long"] + [b"usual"] * 2


@pytest.mark.parametrize("rate", [0.25, 1, 2, 4, 5.5])
def test_a_burst_that_only_just_decodes_is_seen_to_be_whole(rate, air, rng):
    uses = fit_channel_uses(round(2048 / rate))
    burst = air(modulate(rng.bytes(256), uses), required_sinr_db(2048 / uses, uses) + 0.5)
    assert [each.whole for each in find_bursts(burst)] == [True]
