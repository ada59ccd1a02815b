"""What a trace's columns mean, by the names that publishers give them."""

import re
from dataclasses import dataclass

from specshare_core.tables import TableError, TableReader

SENDERS = ("from", "src", "tx", "source", "sender", "transmitter", "srcmac", "sourcemac")
LISTENERS = ("to", "dst", "rx", "dest", "destination", "target", "receiver", "dstmac", "mac")
_GAINS = ("gain_db", "path_gain_db", "gain", "path_gain")
_LOSSES = ("loss_db", "path_loss_db", "pathloss_db", "loss", "path_loss", "pathloss")
_RECEIVED = (
    *(
        f"{name}{unit}"
        for name in ("mean_rssi", "rssi", "rss", "avg_rssi")
        for unit in ("_dbm", "")
    ),
    "rssi_mean",
    "rx_power_dbm",
)
_RATIOS = ("gain_linear", "linear_gain")
_SENT = ("tx_power_dbm", "txpower_dbm", "tx_dbm", "tx_power", "txpower")
_SECONDS_PER = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_SECONDS_PER |= {"min": 60.0, "h": 3600.0}
TIMES = {
    f"{name}_{unit}": seconds
    for name in ("time", "timestamp", "t")
    for unit, seconds in _SECONDS_PER.items()
}
_BARE_TIMES = ("datetime", "date_time", "timestamp", "time", "t", "date")
_HERTZ_PER = {"_hz": 1.0, "_khz": 1e3, "_mhz": 1e6, "_ghz": 1e9, "": None}
_FREQUENCIES = {
    name + unit: hertz for name in ("frequency", "freq") for unit, hertz in _HERTZ_PER.items()
}
_CHANNELS = ("channel", "channels", "chan", "ch")
_BOOKKEEPING = re.compile(r"|index|unnamed_\d+|tx_count|transaction_id")
DATE = re.compile(r"\d+[-/.]\w+[-/.]\d|.*\d:\d")


def _with_ids(names: tuple[str, ...]) -> tuple[str, ...]:
    return (*names, *(f"{name}_{end}" for name in names for end in ("id", "node")))


WANTED = (_with_ids(SENDERS), _with_ids(LISTENERS), (*_GAINS, *_LOSSES, *_RECEIVED, *_RATIOS))


def time_column(reader: TableReader) -> str | None:
    return reader.find([*TIMES, *_BARE_TIMES])


@dataclass(frozen=True)
class TraceColumns:
    """The header's own name for each column that is read."""

    sender: str
    listener: str
    level: str
    sent: str | None
    """The sender's power, beside a received one."""
    delivery: str | None
    time: tuple[str, ...]
    """None, one, or a date and a time of day."""
    dated: bool
    band: str | None
    """A frequency, or else a channel."""
    is_k7: bool

    @classmethod
    def of(cls, reader: TableReader) -> "TraceColumns":
        sender, listener, level = (reader.find(names) or "" for names in WANTED)
        time = tuple(filter(None, [time_column(reader)]))
        dated = any(DATE.match(reader.first_cell(name)) for name in time)
        if dated and time == ("time",) and "date" in reader.header:
            time = ("date", "time")
        if not time and (odd := [name for name in reader.header if "time" in name]):
            problem = f"the column {odd[0]} has no known unit; name it time_s, time_ms or datetime"
            raise TableError(reader.path, problem)
        return cls(
            sender,
            listener,
            level,
            sent=reader.find(_SENT) if level in _RECEIVED else None,
            delivery=reader.find(["pdr", "prr"]),
            time=time,
            dated=dated,
            band=reader.find([*_FREQUENCIES, *_CHANNELS]),
            is_k7=(sender, listener, level) == ("src", "dst", "mean_rssi"),
        )

    @property
    def kinds(self) -> dict[str, type[float] | type[str]]:
        numbers = [self.level, self.sent, self.delivery, *(() if self.dated else self.time)]
        numbers += [self.band] if self.band in _FREQUENCIES else []
        read = [self.sender, self.listener, self.band, *self.time, *numbers]
        return {name: float if name in numbers else str for name in read if name}

    def unread(self, header: list[str]) -> list[str]:
        return [n for n in header if n not in self.kinds and not _BOOKKEEPING.fullmatch(n)]

    @property
    def is_loss(self) -> bool:
        return self.level in _LOSSES

    @property
    def is_received(self) -> bool:
        return self.level in _RECEIVED

    @property
    def is_ratio(self) -> bool:
        return self.level in _RATIOS

    @property
    def time_unit_s(self) -> float | None:
        """None if the header does not say."""
        return 1.0 if self.dated or not self.time else TIMES.get(self.time[0])

    def frequency_hz(self, band: str) -> float | None:
        """Of one value in the band's column. None for a channel of an unknown plan."""
        if self.band not in _FREQUENCIES:
            known = self.is_k7 and band in map(str, range(11, 27))
            return 2405e6 + 5e6 * (int(band) - 11) if known else None  # IEEE 802.15.4
        number = float(band)
        bare = 1.0 if number >= 1e6 else 1e6 if number >= 100 else 0.0  # less may be a channel
        frequency_hz = number * (_FREQUENCIES[self.band] or bare)
        return round(frequency_hz, 3) if 1e6 <= frequency_hz <= 1e11 else None
