"""What all stations share: the timekeeper, its beacon, the quorum and the schedule."""
