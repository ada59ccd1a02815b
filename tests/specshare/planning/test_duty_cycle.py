"""869.5 MHz in the EU, where each radio may send for 10% of the time."""

import pytest

import specshare
from policy.errors import InfeasibleError
from specshare.config.stations import network_config
from specshare.errors import InputError
from specshare.runtime.runner import measure
from specshare.sim import air

CHANNEL = {"region": "eu", "frequency_hz": 869.5e6, "sample_rate_hz": 200e3}


@pytest.fixture
def config():
    return specshare.load_config(
        {
            "channel": CHANNEL,
            "frame": {"slots": 40},
            "air": {"noise_dbm": -110, "direct_gain_db": -88, "cross_gain_db": -91},
            "link": [{"name": "a", "min_rate": 0.1}, {"name": "b", "min_rate": 0.05}],
        }
    )


@pytest.fixture
def metered(monkeypatch):
    """Runs a config. Gives its summary, and each radio's share of the time by the air's meter."""
    made, real = [], air.Air
    monkeypatch.setattr(air, "Air", lambda *a: made.append(real(*a)) or made[-1])

    def run(config, **options):
        summary = measure(config, seed=0, **options)
        return summary, {n: s / made[-1].now_s for n, s in made[-1].meter.sending_s.items()}

    return run


def assert_lawful_and_served(summary, duty_cycles):
    assert max(duty_cycles.values()) <= 0.1
    assert summary.collisions == 0
    assert min(link.rate / link.min_rate for link in summary.links) > 0.97


def test_every_radio_keeps_it_with_control_included_and_the_rates_are_met(config, metered):
    summary, duty_cycles = metered(config, slots=600)
    assert len(duty_cycles) == 4
    _, unbounded = metered(config.with_values({"channel.region": None}), slots=240)
    assert unbounded["a.tx"] > 0.1
    assert_lawful_and_served(summary, duty_cycles)


@pytest.mark.soak
def test_so_do_emulated_hackrfs(need, metered):
    need("hackrf")
    values = {f"channel.{key}": value for key, value in CHANNEL.items()} | {"link.min_rate": 0.1}
    config = specshare.load_config("hackrf-pair").with_values(values)
    summary, duty_cycles = metered(config, slots=300, emulate=True)
    print(duty_cycles, [link.rate / link.min_rate for link in summary.links])
    assert_lawful_and_served(summary, duty_cycles)


def test_the_links_of_one_radio_share_its_time_in_the_plan(config):
    radios = [{"name": name} for name in ("hub", "a", "b")]
    links = [
        {"name": x.name, "min_rate": x.min_rate, "tx": "hub", "rx": x.name} for x in config.links
    ]
    star = specshare.load_config(
        {"channel": CHANNEL, "frame": {"slots": 40}, "radio": radios, "link": links}
    )
    plan, layout = specshare.plan(star), network_config(star).layout
    data = sum(link.share for link in plan.links) * layout.slots * layout.data.length
    control = layout.beacon.length + layout.minislots[0].length + layout.probes.length
    assert (data + control) / layout.samples == pytest.approx(0.095)
    assert [link.share * link.rate for link in plan.links] == pytest.approx([0.1, 0.05])
    assert "duty cycle of 10%" in plan.warnings[0]


@pytest.mark.parametrize(
    ("values", "error", "words"),
    [
        (
            {"link.a.min_rate": 0.6},
            InfeasibleError,
            "leaves radio 'a.tx' .* needs 10.1%",
        ),
        ({"channel.frequency_hz": 866e6}, InfeasibleError, "control alone.*raise frame.slots"),
        (
            {"channel.frequency_hz": 866e6, "channel.sample_rate_hz": 2e4}
            | {"frame.slot_channel_uses": 87_000},
            InfeasibleError,
            "a burst may last 1.8 s",
        ),
        ({"policy.name": "stationary"}, InfeasibleError, "take turns by their shares"),
        ({"policy.name": "round-robin"}, InfeasibleError, "take turns by their shares"),
        ({"policy.deterrence": "energy"}, InfeasibleError, "no deterrence"),
        ({"channel.frequency_hz": 915e6}, InputError, "nearest band is 869.4"),
    ],
)
def test_what_cannot_keep_the_rules_is_refused_by_the_plan(config, values, error, words):
    with pytest.raises(error, match=words):
        specshare.plan(config.with_values(values))
