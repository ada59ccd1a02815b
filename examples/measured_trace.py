"""Run two links on gains from a file, and set them against still air with the same mean gains.

The trace here is synthetic: someone seems to walk through one link, and then through the other.
To use your measurements, save them in the same four columns, and name the file:

    python measured_trace.py [TRACE.csv]
"""

import csv
import sys
from itertools import combinations
from pathlib import Path

import numpy as np

import specshare

SECONDS = 40.0


def write_synthetic_trace(path: str) -> str:
    times_s = np.linspace(0, SECONDS, 161)
    blocked_at_s = {("a.tx", "a.rx"): 6.0, ("b.tx", "b.rx"): 13.0}
    with Path(path).open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["time_s", "from", "to", "gain_db"])
        for pair in combinations(["a.tx", "a.rx", "b.tx", "b.rx"], 2):
            if pair in blocked_at_s:
                gains_db = -70 - 8 * np.exp(-((times_s - blocked_at_s[pair]) ** 2))
                rows.writerows((t, *pair, gain) for t, gain in zip(times_s, gains_db, strict=True))
            else:
                rows.writerow([0, *pair, -72])  # one row is a gain that never changes
    return path


trace = sys.argv[1] if len(sys.argv) > 1 else write_synthetic_trace("synthetic-trace.csv")
moving = specshare.load_config(
    {
        "air": {"model": "ideal", "noise_dbm": -105, "trace": trace},  # "iq" sends waveforms
        "link": [{"name": name, "min_throughput_bps": 400_000} for name in "ab"],
    }
)
run = specshare.run(moving, slots=4000)
planned = specshare.plan(moving)  # for each path's mean gain
for link, still in zip(run.summary.links, planned.links, strict=True):
    print(
        f"{link.name}: {link.throughput_bps / 1e3:.0f} kbit/s, on "
        f"{link.energy_per_bit_j / still.energy_per_bit_j:.2f} times the energy of still air"
    )
print("Report:", specshare.write_report([run.folder]))
