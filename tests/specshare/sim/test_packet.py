"""Packet air, held against the real modem and against IQ air."""

import random

import numpy as np
import pytest

import specshare
from phy import harq
from phy.modem import NARROW, WIDE, demodulate, modulate
from phy.rates import required_sinr_db
from specshare.config import load_config
from specshare.runtime.runner import measure
from specshare.sim.packet import tables
from specshare.sim.packet.combiner import Buffer
from specshare.sim.packet.packets import Part
from specshare_core.decibels import from_db, to_db

PACKET = {"air.model": "packet"}


def noisy(waveform, sinr_db, rng):
    padded = np.pad(waveform * 10 ** (sinr_db / 20), 67)
    noise = rng.normal(0, 0.5**0.5, (len(padded), 2)).view(np.complex128).ravel()
    return (padded + noise).astype(np.complex64)


def receptions(channel_uses, sinr_db, span=NARROW, count=150):
    rng, payload = np.random.default_rng(0), bytes(channel_uses // 32)
    sent = modulate(payload, channel_uses, key=5)
    return [demodulate(noisy(sent, sinr_db, rng), key=5, cfo_span=span) for _ in range(count)]


@pytest.mark.parametrize(
    ("span", "head"), [(NARROW, tables.LOCKED_HEAD), (WIDE, tables.SEARCHED_HEAD)]
)
@pytest.mark.parametrize(("sigmas", "share"), [(-1, 0.16), (1, 0.84)])
def test_the_real_modem_misses_preambles_as_often(span, head, sigmas, share):
    heard = receptions(352, head.median_db + sigmas * head.deviation_db, span)
    assert np.mean([each is not None for each in heard]) == pytest.approx(share, abs=0.13)


@pytest.mark.parametrize("under_db", [0.0, 1.0, 2.0])
def test_it_loses_as_many_short_bursts_and_measures_them_as_well(under_db):
    sinr_db, rng = required_sinr_db(0.25, 1056) - under_db, random.Random(0)
    heard, part = receptions(1056, sinr_db), Part(0, bytes(33), 1056, 1)
    modelled = [Buffer(part.payload, rng).add(part, from_db(sinr_db), 1056) for _ in range(2000)]
    assert np.mean([bool(x and x.payload) for x in heard]) == pytest.approx(
        np.mean(modelled), abs=0.15
    )
    errors_db = [to_db(x.sinr) - sinr_db for x in heard if x]
    assert np.std(errors_db) == pytest.approx(
        tables.sinr_error_db(from_db(sinr_db), 1056), rel=0.25
    )


@pytest.mark.parametrize(("rate", "first_db", "later_db"), [(1.2, -3, 3), (2.5, 0, 8), (4.0, 9, 9)])
def test_it_needs_as_much_parity(rate, first_db, later_db):
    """A block falls short, and then gets small increments until it decodes."""
    rng, uses, payload = np.random.default_rng(1), 3520, bytes(int(rate * 3520 / 8))
    planes, step = harq.parity_planes(from_db(later_db), uses), 352 - harq.overhead(1)
    block, combiner, rounds = harq.Block(payload), harq.Combiner(), 0
    got = combiner.receive(noisy(harq.transmit(block, [], uses), first_db, rng), 0)
    while not got.decoded:
        more = harq.Increment(rounds := rounds + 1, block, 0, combiner.wants()[0].place)
        burst = harq.transmit(None, [more], 352, sinr=from_db(later_db + 1.3))
        got = combiner.receive(noisy(burst, later_db + 1.3, rng), rounds)  # a short burst's due
    buffer = Buffer(payload, random.Random(0))
    buffer.add(
        Part(0, payload, uses, harq.coding.first_planes(len(payload), uses)),
        from_db(first_db),
        uses,
    )
    modelled = buffer.want().bits / tables.supply(from_db(later_db), uses, planes)
    assert uses + rounds * step == pytest.approx(uses + modelled, rel=0.1)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"air.doppler_hz": 10, "air.delay_spread_s": 3e-7},
        {
            "air.interferer": [
                {"waveform": "pulses", "gain_db": 20, "duty": 0.02, "period_s": 0.031}
            ]
        },
    ],
    ids=["still", "fading", "pulses"],
)
def test_a_run_takes_the_energy_that_it_does_on_iq_air(values):
    config = load_config("mock").with_values(values)
    errors_db = []
    for seed in range(5 if config.air.moves else 1):
        iq, packet = (
            measure(x, slots=200, seed=seed) for x in (config, config.with_values(PACKET))
        )
        assert (packet.air, packet.collisions) == ("packet", 0)
        errors_db.append(to_db(packet.air_power_w / iq.air_power_w))
    assert np.median(np.abs(errors_db)) < 0.5


def test_a_run_is_stored_reported_compared_and_swept(cli, tmp_path):
    ran = cli("run", "office", "--set=air.model=packet", "--slots=60", "--out", tmp_path / "run")
    assert "packet air leaves out the front ends" in ran.err
    assert "on packet air" in ran.out
    assert cli("report", tmp_path / "run").status == 0
    config = load_config("two-links").with_values(PACKET)
    compared = cli("compare", "two-links", "--set=air.model=packet", "--slots=60", "--json")
    assert compared.status == 0
    assert "round-robin" in compared.out
    vary = {"air.cross_gain": [0.2, 0.6]}
    swept = specshare.sweep(config, vary, trials=1, slots=60, workers=1, out=tmp_path / "sweep")
    assert len(swept.points) == 2


def test_a_file_crosses_it_whole_in_fading(tmp_path):
    (tmp_path / "in").write_bytes(sent := np.random.default_rng(0).bytes(30_000))
    traffic = {"kind": "file", "source": str(tmp_path / "in"), "sink": str(tmp_path / "out")}
    values = PACKET | {"air.doppler_hz": 5, "link.a.traffic": traffic}
    measure(load_config("two-links").with_values(values), slots=200, seed=0)
    assert (tmp_path / "out").read_bytes() == sent


def test_a_plain_config_gets_no_warning_of_what_is_left_out(cli, tmp_path):
    ran = cli("run", "two-links", "--set=air.model=packet", "--slots=10", "--out", tmp_path)
    assert (ran.status, "leaves out" in ran.err) == (0, False)


@pytest.mark.parametrize(
    "words", [["run", "mock", "--record"], ["doctor", "mock"], ["run", "pluto-pair"]]
)
def test_what_needs_samples_is_refused(cli, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loopback = [
        f"--set=radio.{x}.uri=ip:127.0.0.1" for x in ("left", "right") if "pluto-pair" in words
    ]
    refused = cli(*words, *loopback, "--set=air.model=packet")
    assert (refused.status, '"iq"' in refused.err) == (2, True)
