"""A sweep's folder remembers what was asked and each finished trial, so that it can resume."""

import json
from pathlib import Path
from typing import Any

from specshare.errors import InputError
from specshare.experiments.sweeps.trial import Metrics, Trial
from specshare.store.files import RowFile, make_folder, replace_file

FORMAT = 1


class Journal:
    """sweep.json, which defines the sweep, and journal.jsonl, with a line for each result."""

    def __init__(self, out: Path | None, name: str, definition: dict[str, Any]) -> None:
        self._definition = definition = {"format": FORMAT, **definition}
        if out is not None and (out / "sweep.json").is_file():
            asked = {key: value for key, value in definition.items() if key != "versions"}
            _check_resumable(out / "sweep.json", asked)
            self.folder = out
        else:
            self.folder = make_folder(out, name)
            self._define()
        path = self.folder / "journal.jsonl"
        self._file = RowFile(path, resume=True)
        self.results = _read_results(path)
        """By point and seed."""

    def begin(self) -> None:
        """Before adding trials. Those of other versions can be read, but not added to."""
        _check_resumable(self.folder / "sweep.json", self._definition)
        self._define()

    def _define(self) -> None:
        text = json.dumps(self._definition, indent=2) + "\n"
        replace_file(self.folder / "sweep.json", text.encode())

    def add(self, trial: Trial, metrics: Metrics) -> None:
        entry = {"point": trial.point, "seed": trial.seed, "metrics": metrics}
        self._file.append(json.dumps(entry).encode() + b"\n")
        self.results[trial.point, trial.seed] = metrics

    def close(self) -> None:
        self._file.close()


def _check_resumable(path: Path, definition: dict[str, Any]) -> None:
    """Only the same sweep may go on in a folder, though it may ask for more trials."""
    try:
        stored = json.loads(path.read_bytes())
        # As text, because the order of the varied keys numbers the points.
        differing = [
            key
            for key, value in definition.items()
            if (stored[key] > value if key == "trials" else repr(stored[key]) != repr(value))
        ]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged or not ours; give --out a new folder") from None
    if differing:
        raise InputError(
            f"{path.parent} holds a sweep that differs in {', '.join(differing)}; "
            "repeat its command to resume it, or give --out a new folder"
        )


def _read_results(path: Path) -> dict[tuple[int, int], Metrics]:
    results = {}
    with path.open("rb") as file:
        for line in file:
            try:
                entry = json.loads(line)
                if _are_metrics(metrics := dict(entry["metrics"])):
                    results[entry["point"], entry["seed"]] = metrics
            except (ValueError, KeyError, TypeError, RecursionError):
                continue  # a damaged line costs only its trial, which runs again
    return results


def _are_metrics(metrics: dict[str, Any]) -> bool:
    numbers = all(type(value) in (int, float) and abs(value) < 1e100 for value in metrics.values())
    return numbers and metrics.get("feasible") in (0, 1)
