import numpy as np
import pytest
from scipy.stats import binomtest

import specshare
from specshare.report import series
from specshare.report.subject import open_subjects

LINKS = [{"name": "a", "min_rate": 1}, {"name": "b", "min_rate": 1, "enter": 100}]


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "late"
    config = {"air": {"model": "ideal"}, "policy": {"deterrence": "off"}, "link": LINKS}
    specshare.run(specshare.load_config(config), slots=400, out=folder)
    return open_subjects([folder])[0]


def test_the_curves_end_at_the_summarys_numbers(subject):
    end = np.array([400])
    for trace in subject.traces:
        windowed = series.windowed_rate(trace.rows, end, len(trace.stay))
        discounted = series.discounted_rate(
            trace.rows, trace.stay.start, end, subject.run.summary.discount
        )
        assert windowed == pytest.approx([trace.result.rate])
        assert discounted == pytest.approx([trace.result.discounted_rate])


def test_plans_are_averaged_over_who_was_present(subject):
    alone_w = 0.05 * (2**1 - 1)
    in_turns_w = 0.05 * (2**2 - 1)
    at_once_w = 2 * 0.05 / (1 - 0.5)
    ideal, stationary = subject.baselines.ideal, subject.baselines.planned["stationary"]
    assert ideal.power_w == pytest.approx(0.25 * alone_w + 0.75 * in_turns_w)
    assert stationary.power_w == pytest.approx(0.25 * alone_w + 0.75 * at_once_w)
    assert ideal.link_powers_w[1] == pytest.approx(0.75 * in_turns_w / 2)
    assert ideal.per_bit_j == pytest.approx(ideal.power_w / 1.75e6)


@pytest.mark.parametrize(("lost", "sent"), [(0, 10), (3, 70), (5, 5)])
def test_the_interval_agrees_with_scipys(lost, sent):
    expected = binomtest(lost, sent).proportion_ci(method="wilson")
    assert series.wilson_interval(lost, sent) == pytest.approx(tuple(expected), abs=1e-4)
