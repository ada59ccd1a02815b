"""The physical layer: OFDM bursts under an LDPC code, HARQ, the probe, and the estimator of noise.

Start from `phy.modem`, `phy.harq`, `phy.probe` and `phy.rates`. Nothing is imported here, since
the rate table's users should not wait for the compiler.

A burst is received in this order: `preamble` finds it, `header` sizes it, `demodulator` and
`equaliser` turn it into points with the help of `suppression`, and `coding` decodes those.
"""
