"""The control channel, and what a station knows of its neighbours."""
