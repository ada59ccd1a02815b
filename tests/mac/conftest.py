import pytest

from mac.config import LinkConfig, NetworkConfig, Rules


@pytest.fixture(scope="session")
def make_terms():
    def make(links=3, rules=None, **rest):
        stations = tuple(f"{i}.{end}" for i in range(links) for end in ("tx", "rx"))
        ends = tuple(LinkConfig(str(i), 2 * i, 2 * i + 1, min_rate=0.5) for i in range(links))
        return NetworkConfig(stations, ends, rules or Rules(), **rest)

    return make
