"""A station's role, and what the timekeeper does: beacons, the quorum, elections and plans."""
