"""Who sends in each slot: the schedule that all stations work out, and its common record."""
