"""The two ends of a link: its path, its rate and power, retransmission, and noise.

Nothing is imported here, so that ideal air can use the control law without the modem.
"""
