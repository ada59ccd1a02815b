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


def main(rooms=61, folder="runs/room-study"):
    vary = {"policy.name": POLICIES, "air.room_m": SIDES_M}
    sweep = specshare.sweep(NETWORK, vary, trials=int(rooms), slots=2000, out=folder)
    powers_w = [run["total_power_w"] if run["feasible"] else np.inf for run in sweep.trials]
    powers_dbm = 30 + 10 * np.log10(powers_w).reshape(len(POLICIES), len(SIDES_M), -1)

    figure, panels = plt.subplots(1, 3, figsize=(11, 3.4), sharex=True, layout="constrained")
    for policy, own_dbm in zip(POLICIES, powers_dbm, strict=True):
        served = np.isfinite(own_dbm)
        above_db = np.subtract(own_dbm, powers_dbm[0], out=own_dbm.copy(), where=served)
        for panel, (low, median, high) in zip(
            panels[:2], map(medians, [own_dbm, above_db]), strict=True
        ):
            (line,) = panel.plot(SIDES_M, median, "o-", label=policy)
            panel.vlines(SIDES_M, low, high, line.get_color())
        panels[2].plot(SIDES_M, 100 * served.mean(axis=1), "o-")
        for side_m, power_dbm, (low, median, high), part in zip(
            SIDES_M, medians(own_dbm)[1], medians(above_db).T, served.mean(axis=1), strict=True
        ):
            print(
                f"{policy:12}{side_m:4} m {power_dbm:6.1f} dBm, {median:4.1f} dB above reuse "
                f"({low:.1f} to {high:.1f}), serves {part:.0%}"
            )

    labels = ["median total power (dBm)", "median above reuse (dB)", "rooms served (%)"]
    for panel, label in zip(panels, labels, strict=True):
        panel.set(xlabel="side of the room (m)", ylabel=label, xticks=SIDES_M)
        panel.grid(alpha=0.3)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(Path(folder) / "rooms.png", dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
