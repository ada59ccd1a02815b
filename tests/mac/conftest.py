import pytest

from mac.config import LinkConfig, NetworkConfig
from mac.protocol.keys import Key
from mac.protocol.messages import Beacon
from mac.protocol.wire import Codec


@pytest.fixture(scope="session")
def make_config():
    def make(links=3, **rest):
        stations = tuple(f"{i}.{end}" for i in range(links) for end in ("tx", "rx"))
        ends = tuple(LinkConfig(str(i), 2 * i, 2 * i + 1, min_rate=0.5) for i in range(links))
        return NetworkConfig(stations, ends, **rest)

    return make


@pytest.fixture(scope="session")
def make_codec():
    return lambda config: Codec(config.sizes, Key(b"key"), "config", "policy")


@pytest.fixture(scope="session")
def make_beacon():
    def make(frame, **fields):
        plain = {"session": 1, "keeper": 0, "term": 0, "level_dbm": 0.0, "period": 1, "lease": 5}
        return Beacon(**plain | {"frame": frame, "extension": None} | fields)

    return make
