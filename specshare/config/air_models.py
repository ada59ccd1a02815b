"""What each `air.model` can do. The rest of the program asks this, and never tests a name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AirModel:
    title: str
    has_stations: bool
    """The whole protocol runs: frames, control traffic, the modem's curve, faults and traffic."""
    has_samples: bool
    """Radios take in samples, so they can be real, recorded, calibrated and examined."""
    most_links: int


AIR_MODELS = {
    "ideal": AirModel("ideal air", has_stations=False, has_samples=False, most_links=2000),
    "packet": AirModel("packet air", has_stations=True, has_samples=False, most_links=24),
    "iq": AirModel("IQ air", has_stations=True, has_samples=True, most_links=24),
}
