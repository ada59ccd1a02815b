"""What the doctor measured and concluded. The field names are the keys of its JSON."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    severity: Literal["fault", "warning"]
    """With a fault, a run would fail or miss its rates."""
    code: str
    subject: str
    problem: str
    remedy: str


@dataclass(frozen=True)
class Check:
    """One measurement beside its limit."""

    name: str
    subject: str
    value: float
    bound: Literal["at most", "at least"]
    limit: float
    unit: str
    passed: bool


@dataclass(frozen=True)
class RadioReading:
    """One radio by itself. None means that it was not seen, or does not apply."""

    name: str
    serial: str
    max_power_dbm: float
    """The mean power of a burst at its gain ceiling."""
    noise_dbfs: float
    noise_swing_db: float
    """The loudest stretch of the quiet time over the softest."""
    dc_dbfs: float
    idle_clipping: float
    """The share of I and Q values at the ADC's limit while nobody sent."""
    slips: int
    late_bursts: int = 0
    latency_s: float | None = None
    turnaround_s: float | None = None
    start_delay_s: float | None = None
    rx_gain_db: float | None = None
    """The one that was used."""
    usb_rate_hz: float | None = None
    """The highest sample rate that its USB would carry."""
    host_load: float | None = None
    """The share of a core that it takes to receive, and to decode, without a break."""
    model: str | None = None
    """The board and its firmware, as the device names them."""
    tunable: bool = False
    """Whether a station could retune it, in search of a distant carrier."""


@dataclass(frozen=True)
class PathReading:
    """One radio as another hears it. The Nones mean that it was not heard."""

    tx: str
    rx: str
    snr_db: float | None = None
    """For a burst at the sender's gain ceiling. Scaled up if the ramp stopped below that."""
    offset_hz: float | None = None
    carrier_leak_dbc: float | None = None
    backoff_db: float = 0.0
    """How far under the ceiling the ramp stopped, to spare a receiver."""
    clipped: bool = False
    """At the last step of the ramp."""
    bursts_sent: int = 0
    bursts_decoded: int = 0
    timing_error_s: float | None = None
    """The most by which one of them missed its time."""


@dataclass(frozen=True)
class LinkReading:
    name: str
    snr_db: float | None
    """The most that the gain ceiling and the link's power cap allow."""
    needed_db: float
    margin_db: float | None


@dataclass(frozen=True)
class Examination:
    libraries: dict[str, str]
    radios: list[RadioReading]
    paths: list[PathReading]
    links: list[LinkReading]
    findings: list[Finding]
    checks: list[Check]

    @property
    def healthy(self) -> bool:
        return all(finding.severity != "fault" for finding in self.findings)
