"""The two ends of a link: power control, rate control, retransmission and noise."""
