"""The station: frames, control messages, agreement and traffic queues. No I/O and no clock."""
