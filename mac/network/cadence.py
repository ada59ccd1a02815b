"""How often the timekeeper sends a beacon, and how far ahead each one schedules."""

from dataclasses import dataclass

from mac import tuning
from mac.config import NetworkConfig


@dataclass(frozen=True)
class Cadence:
    """All in frames."""

    period: int
    horizon: int
    lease: int
    """Long enough that the votes for one beacon can be lost, and the next still schedules fully."""

    @classmethod
    def of(cls, config: NetworkConfig, period: int, spare_beacons: int) -> "Cadence":
        """A station may miss `spare_beacons` and still send, up to the longest horizon."""
        late, longest = config.layout.late_frames, int(tuning.MOST_PERIOD_S / config.frame_s)
        period = max(min(period, tuning.MOST_PERIOD_FRAMES, longest), 1)
        most = min(int(tuning.MOST_HORIZON_S / config.frame_s), tuning.MOST_HORIZON_FRAMES)
        most = max(most, (1 + tuning.SPARE_BEACONS[0]) * period)
        horizon = min((1 + spare_beacons) * period, most) + late
        spare = 2 * period + late if len(config.stations) > 2 else 0  # one of two needs no votes
        return cls(period, horizon, horizon + spare)

    @classmethod
    def cheapest(
        cls, config: NetworkConfig, beacon_cost: float, spare_beacons: int, calm_frames: float
    ) -> "Cadence":
        """`beacon_cost` is the energy of a beacon and its votes, over that of a frame's data.

        No change takes effect before the horizon, so after trouble the period grows back slowly.
        """
        most = tuning.MOST_PERIOD_FRAMES
        period = min(beacon_cost / tuning.BEACON_SHARE, 1 + calm_frames / most, most)
        return cls.of(config, int(period), spare_beacons)

    @classmethod
    def slowest(cls, config: NetworkConfig) -> "Cadence":
        return cls.of(config, tuning.MOST_PERIOD_FRAMES, tuning.SPARE_BEACONS[1])

    @staticmethod
    def claim_lease(config: NetworkConfig) -> int:
        """With no quorum, short leases keep a claimant from tying up the stations that answer.
        This one lasts for a challenge, its answer and a vote."""
        return 3 * config.round_trip_frames


def longest_lag_slots(config: NetworkConfig) -> int:
    """The most slots that are scheduled after one, before its distress takes effect.

    The probe is heard `late_frames` on, after that frame's beacon has scheduled to its horizon.
    """
    return (Cadence.slowest(config).horizon + config.layout.late_frames) * config.frame_slots
