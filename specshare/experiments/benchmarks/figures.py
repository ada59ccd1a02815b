"""What a benchmark gives back."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measured number."""

    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def goal(self) -> str:
        if self.at_most is not None:
            return f"<= {self.at_most:g}"
        return "" if self.at_least is None else f">= {self.at_least:g}"

    @property
    def met(self) -> bool | None:
        """None if there is no goal."""
        if self.at_most is not None:
            return self.value <= self.at_most
        return None if self.at_least is None else self.value >= self.at_least


@dataclass(frozen=True)
class Curve:
    """How the modem does on one channel."""

    channel: str
    rates: list[float]
    required_eb_n0_db: list[float]
    """For 1% loss, at each of `rates`."""
    eb_n0_db: list[float]
    loss: list[float]
    """At 1 bit per channel use, at each of `eb_n0_db`."""
