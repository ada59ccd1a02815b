"""How often the timekeeper sends a beacon, and how far ahead each one schedules."""

from dataclasses import dataclass

from mac.config import NetworkConfig

_CONTROL_SHARE = 0.03  # of the data's energy, for beacons and votes
_MOST_PERIOD_FRAMES, _MOST_PERIOD_S = 8, 2.0
_CALM_FRAMES = 8  # for each frame by which the period grows
_MOST_HORIZON_S = 6.5  # clocks that were corrected from a beacon hold for this long
_MOST_HORIZON_FRAMES = 24  # a timekeeper's successor has to wait this long
_SPARE_BEACONS = {False: 2, True: 5}  # that a station may miss and still send, by whether it fades


@dataclass(frozen=True)
class Cadence:
    """All in frames."""

    period: int
    horizon: int
    lease: int
    """Long enough that the votes for one beacon can be lost, and the next still schedules fully."""

    @classmethod
    def of(cls, config: NetworkConfig, period: int, fading: bool) -> "Cadence":
        late = config.layout.late_frames
        period = max(min(period, _MOST_PERIOD_FRAMES, int(_MOST_PERIOD_S / config.frame_s)), 1)
        most = min(int(_MOST_HORIZON_S / config.frame_s), _MOST_HORIZON_FRAMES)
        most = max(most, (1 + _SPARE_BEACONS[False]) * period)
        horizon = min((1 + _SPARE_BEACONS[fading]) * period, most) + late
        spare = 2 * period + late if len(config.stations) > 2 else 0  # one of two needs no votes
        return cls(period, horizon, horizon + spare)

    @classmethod
    def cheapest(
        cls, config: NetworkConfig, burden: float, fading: bool, calm_frames: float
    ) -> "Cadence":
        """`burden` is the energy of a beacon and its votes, over that of a frame's data.

        No change takes effect before the horizon, so it stays near after trouble.
        """
        period = min(burden / _CONTROL_SHARE, 1 + calm_frames / _CALM_FRAMES, _MOST_PERIOD_FRAMES)
        return cls.of(config, int(period), fading)

    @classmethod
    def slowest(cls, config: NetworkConfig) -> "Cadence":
        return cls.of(config, _MOST_PERIOD_FRAMES, fading=True)

    @staticmethod
    def claim_lease(config: NetworkConfig) -> int:
        """With no quorum, short leases keep a claimant from tying up the stations that answer."""
        return 3 * config.round_trip_frames
