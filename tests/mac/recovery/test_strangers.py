"""Neither a neighbour's testbed nor an old recording can steer the schedule."""

from collections import Counter
from contextlib import ExitStack, closing

import pytest

from mac.protocol.wire import Codec
from radio.air import Path
from radio.mock import MockRadio
from specshare.runtime.simulated import MockTestbed
from specshare.sim import mock_network
from specshare.sim.mock_network import MockNetwork
from specshare.traffic import open_traffic


def neighbours_of(bench, later_s):
    """The same radios again on the same air, within earshot of everything."""
    air, radios = bench.air, {}
    for name, radio in bench.radios.items():
        node = air.add_node(f"other {name}", noise_w=radio.node.noise_w, start_s=later_s)
        for other in list(air.nodes.values())[:-1]:
            air.connect(node, other, Path(10 ** (-91 / 10)))
        radios[name] = MockRadio(air, node, radio.tx_range, radio.rx_full_scale_dbm)
    return MockNetwork(air, radios)


class Eavesdropper:
    """Notes which testbed sealed each beacon and message, and which then accepted it."""

    def __init__(self, monkeypatch):
        self.running = None
        self.accepted = Counter()
        self._authors = {}
        for kind in ("beacon", "message"):
            monkeypatch.setattr(
                Codec, f"seal_{kind}", self._sealing(getattr(Codec, f"seal_{kind}"))
            )
            monkeypatch.setattr(
                Codec, f"open_{kind}", self._opening(getattr(Codec, f"open_{kind}"))
            )

    def _sealing(self, seal):
        def noted(*arguments):
            sealed = seal(*arguments)
            self._authors[sealed] = self.running
            return sealed

        return noted

    def _opening(self, open_sealed):
        def noted(codec, sealed, *arguments):
            opened = open_sealed(codec, sealed, *arguments)
            self.accepted[self._authors[sealed], self.running] += 1
            return opened

        return noted


@pytest.mark.parametrize(
    ("keys", "mingle"), [(["ours", "theirs"], False), (["same", "same"], True)]
)
def test_testbeds_on_one_air_accept_each_other_only_with_one_key(
    network, monkeypatch, keys, mingle
):
    spy = Eavesdropper(monkeypatch)
    configs = [network(**{"channel.key": key, "air.model": "iq"}) for key in keys]
    first = mock_network.build(configs[0], seed=0)
    benches = [first, neighbours_of(first, later_s=0.0317)]
    with ExitStack() as stack:
        testbeds = []
        for seed, (config, bench) in enumerate(zip(configs, benches, strict=True)):
            traffic = stack.enter_context(open_traffic(config, seed, bench.radios))
            testbed = MockTestbed(config, bench, traffic, 1000, seed)
            testbeds.append(stack.enter_context(closing(testbed)))
        while first.air.now_s < 2.0:
            spy.running = min((0, 1), key=lambda index: testbeds[index].due_s)
            testbeds[spy.running].step()
    assert bool(spy.accepted[0, 1] + spy.accepted[1, 0]) == mingle
    assert mingle or min(spy.accepted[0, 0], spy.accepted[1, 1]) > 10


def test_a_dead_timekeepers_beacons_are_ignored_when_replayed(play, network):
    """Even by a station that restarts, and so does not remember having heard them."""
    config = network(
        {"kind": "timekeeper-dies", "start": 50},
        {"kind": "replayed-beacons", "start": 50},
        {"kind": "station-dies", "radio": "voice.tx", "start": 50, "slots": 5},
    )
    trial = play(config, 200)
    trial.assert_safe()
    locks = [(event.subject, event.detail) for event in trial.of_kind("lock")]
    assert locks.count(("voice.tx", "to video.tx")) == 1
    _, successor = trial.of_kind("timekeeper")
    assert successor.slot >= 100
    assert not trial.sent[80 : successor.slot].any()  # the last beacon scheduled three frames
    assert not trial.sent[50:, 0].any()
