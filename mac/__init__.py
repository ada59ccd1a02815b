"""The station: frames, control messages, agreement and traffic queues. No I/O and no clock.

Start at `mac.station`. Nothing is imported here, so that a config can size a frame cheaply.
"""
