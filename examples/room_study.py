"""Energy against room size, for five policies: six links at random in a square, on ideal air.

    python room_study.py [ROOMS] [FOLDER]

Every policy meets the same rooms. One in which it misses a rate counts as infinite energy, so each
median is over all of the rooms, and a policy cannot look better by failing in the hard ones.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import binom

import specshare

SIDES_M = [15, 30, 45, 60, 90, 120]
POLICIES = ["reuse", "ldf", "stationary", "round-robin", "csma"]
NETWORK = {
    "air": {
        "model": "ideal",
        "room_m": 30,
        "path_loss_exponent": 3,
        "shadowing_db": 4,
        "noise_dbm": -105,
    },
    "link": [{"name": name, "min_rate": 0.6, "max_power_dbm": 10} for name in "abcdef"],
}


def medians(values):
    """Of each row, between the ends of a 95% interval that assumes no distribution."""
    rooms = values.shape[-1]
    low = max(int(binom.ppf(0.025, rooms, 0.5)) - 1, 0)
    return np.sort(values)[:, [low, rooms // 2, -1 - low]].T


def draw(powers_dbm, above_db, served):
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    for index, (policy, marker) in enumerate(zip(POLICIES, "osD^v", strict=True)):
        sides_m = np.add(SIDES_M, index - 2)  # a little apart, so that the intervals show
        style = {"color": f"C{index}", "marker": marker, "markersize": 4}
        for panel, values in zip(panels[:2], [powers_dbm, above_db], strict=True):
            low, median, high = medians(values[index])
            panel.plot(sides_m, median, **style)
            panel.vlines(sides_m, low, high, style["color"], linewidth=1)
        panels[2].plot(sides_m, 100 * served[index].mean(axis=1), label=policy, **style)
    labels = ["median total power (dBm)", "median above reuse (dB)", "rooms served (%)"]
    for panel, label in zip(panels, labels, strict=True):
        panel.set(xlabel="side of the room (m)", ylabel=label, xticks=SIDES_M)
        panel.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(POLICIES), frameon=False)
    return figure


def main(rooms=61, folder="runs/room-study"):
    vary = {"policy.name": POLICIES, "air.room_m": SIDES_M}
    sweep = specshare.sweep(NETWORK, vary, trials=int(rooms), slots=2000, out=folder)
    powers_w = [run["total_power_w"] if run["feasible"] else np.inf for run in sweep.trials]
    powers_dbm = 30 + 10 * np.log10(powers_w).reshape(len(POLICIES), len(SIDES_M), -1)
    served = np.isfinite(powers_dbm)
    above_db = np.subtract(powers_dbm, powers_dbm[0], out=powers_dbm.copy(), where=served)

    print(f"{'dB above reuse':14}", *(f"{side_m:16} m" for side_m in SIDES_M))
    for policy, rows in zip(POLICIES[1:], above_db[1:], strict=True):
        cells = [f"{median:.1f} ({low:.1f} to {high:.1f})" for low, median, high in medians(rows).T]
        print(f"{policy:14}", *(f"{cell:>18}" for cell in cells))
    draw(powers_dbm, above_db, served).savefig(Path(folder) / "rooms.png", dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
