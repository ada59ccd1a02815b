"""What all stations share: the timekeeper, its beacon, the quorum and the schedule."""

from mac.network.schedule import Schedule
from mac.network.sync import BeaconSync
from mac.network.timekeeper import Timekeeper

__all__ = ["BeaconSync", "Schedule", "Timekeeper"]
