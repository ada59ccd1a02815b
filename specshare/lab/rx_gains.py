"""Measurements need a gain that holds still, so an automatic one is found first and then kept."""

from collections.abc import Mapping

from radio.interface import Radio
from radio.streaming import StreamingRadio
from specshare.config import Config
from specshare.runtime.jobs import run_jobs


def automatic(config: Config) -> list[str]:
    """The radios whose gain is to be found."""
    return [r.name for r in config.radios if r.rx_gain_db == "auto" and r.driver != "mock"]


def find_rx_gain_db(config: Config, name: str, *, emulate: bool, seed: int) -> float:
    def listen(radio: Radio) -> float:
        assert isinstance(radio, StreamingRadio)
        radio.receive(0, 0)
        return radio.rx_gain_db

    return run_jobs(config, {name: listen}, emulate=emulate, seed=seed)[name]


def with_rx_gains(config: Config, gains_db: Mapping[str, float]) -> Config:
    values = {f"radio.{name}.rx_gain_db": gain_db for name, gain_db in gains_db.items()}
    return config.with_values(values) if values else config
