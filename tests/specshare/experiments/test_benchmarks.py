import math

import numpy as np
import pytest
from scipy import stats

from phy.rates import measured_curves
from specshare.experiments.benchmarks import code_design, rate_table
from specshare.experiments.benchmarks.channel import MARGIN, Impairments
from specshare.experiments.benchmarks.trials import staircase


def test_the_staircase_settles_on_one_loss_in_a_hundred():
    rng = np.random.default_rng(0)
    found_db = staircase(lambda db: rng.normal(5, 1) > db, 0.0, 0.2, 30_000)
    assert found_db == pytest.approx(stats.norm(5, 1).isf(0.01), abs=0.1)
    assert math.isnan(staircase(lambda db: True, 0.0, 0.2, 10))


def test_the_test_channel_keeps_energy_and_stretches_time():
    times = np.arange(20_000)
    tone = (np.hanning(len(times)) * np.exp(2j * np.pi * 0.25 * times)).astype(np.complex64)
    channel = Impairments(max_cfo=0, cfo=0.01, clock_error=50e-6, delay_spread=1)
    arrived = channel.apply(tone, np.random.default_rng(0)).astype(complex)
    middle = arrived[MARGIN + 5000 : 15_000]
    frequency = np.angle(np.vdot(middle[:-1], middle[1:])) / (2 * np.pi)
    assert frequency == pytest.approx(0.25 * (1 + 50e-6) + 0.01, abs=1e-7)
    assert np.linalg.norm(arrived) == pytest.approx(np.linalg.norm(tone), rel=1e-3)


def test_the_code_search_keeps_its_constraints_and_respects_shannon():
    graph = code_design.design(steps=50)
    assert graph[:4, :10].sum(axis=0).min() >= 3
    assert 0.19 < code_design.threshold_db(graph[:12], code_design.reciprocal_table()) < 3


def test_measuring_again_gives_the_committed_table(cli, monkeypatch):
    monkeypatch.setattr(rate_table, "BURSTS_BY_CHANNEL_USES", {1760: 300})
    monkeypatch.setattr(rate_table, "RATES", (1,))
    [again] = cli("modem", "table", "--measure", "--json").json["curves"]
    [stored] = (curve for curve in measured_curves() if curve.channel_uses == 1760)
    needs_db = dict(zip(stored.rates, stored.sinr_db, strict=True))
    assert again["sinr_db"] == pytest.approx([needs_db[rate] for rate in again["rates"]], abs=0.4)


def test_the_modem_benchmarks_report_against_their_goals(cli, tmp_path):
    result = cli("bench", "Energy", "--effort", 0.02, "--plot", tmp_path / "c.svg", "--json").json
    assert result["figures"][0]["value"] < 2.5
    assert all(figure["met"] for figure in result["figures"] if figure["at_most"])
    assert len(result["curves"]) == 3
    assert "Shannon" in (tmp_path / "c.svg").read_text()


@pytest.mark.parametrize(
    "part",
    [
        "speed",
        "station",
        *(pytest.param(p, marks=pytest.mark.soak) for p in ("run", "ideal", "growth", "air-time")),
    ],
)
def test_each_timing_gives_positive_figures(part, cli):
    figures = cli("bench", part, "--effort", 0.02, "--json").json["figures"]
    assert figures
    assert all(figure["value"] > 0 for figure in figures)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [("sped", "choose from"), ("speed --effort nan", "--effort"), ("--plot x.txt", "--plot")],
)
def test_bad_arguments_are_refused_before_any_work(arguments, cause, cli):
    result = cli("bench", *arguments.split())
    assert result.status == 2
    assert cause in result.err
    assert "Measuring" not in result.err
