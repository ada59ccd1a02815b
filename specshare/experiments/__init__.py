"""Studies made of many runs: comparisons, sweeps, the paper's figures and benchmarks."""
