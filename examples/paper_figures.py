"""Two figures for one column of a paper, restyled with matplotlib, and saved as PDF.

python paper_figures.py
"""

import specshare

COLUMN_IN = 3.5
NETWORK = {
    "air": {"model": "ideal", "cross_gain": 0.5},
    "link": [{"name": name, "min_throughput_bps": 1e6} for name in ("uplink", "downlink")],
}

study = specshare.sweep(
    NETWORK,
    {"air.cross_gain": [0.1, 0.3, 0.5, 0.7, 0.9], "policy.name": ["ldf", "stationary"]},
    slots=500,
    metric="energy_per_bit_j",
    workers=1,
)
figure = study.figures(COLUMN_IN)["energy_per_bit_j"]
energy, feasible = figure.axes
energy.set_title("", loc="left")
energy.legend(energy.containers, ["taking turns", "power control"], frameon=False, fontsize=8)
feasible.set_xlabel("cross gain α")
figure.savefig("energy.pdf")

run = specshare.run(NETWORK, slots=1000)
run.figures(COLUMN_IN)["turns"].savefig("turns.pdf")
print("Wrote energy.pdf and turns.pdf")
