"""Simulated surroundings for a config: mock radios, emulated devices and faults."""
