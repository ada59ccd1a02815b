"""Runs a sweep's missing trials, then writes its tables and its figure."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track

from specshare.config import MAX_SLOTS, ConfigSource, load_config
from specshare.display import FIGURE_FORMATS
from specshare.experiments.comparison import with_test_data
from specshare.experiments.sweeps import grid, policies
from specshare.experiments.sweeps.intervals import Interval, fraction_interval, mean_interval
from specshare.experiments.sweeps.journal import Journal
from specshare.experiments.sweeps.result import Row, Sweep, check_metric
from specshare.experiments.sweeps.trial import Metrics, Trial, is_cost, metric_names
from specshare.experiments.sweeps.workers import run_locally, run_on_dask, usable_cores
from specshare.runtime.runner import MAX_SEED, check_count
from specshare.store.files import replace_file
from specshare.store.tables import text_rows
from specshare.store.totals import versions
from specshare_core.paths import as_path

MAX_RUNS = 1_000_000
MAX_WORKERS = 1024


def sweep(
    config: ConfigSource,
    vary: Mapping[str, Iterable[Any]],
    *,
    trials: int = 1,
    slots: int = 1000,
    seed: int = 0,
    out: str | Path | None = None,
    metric: str = "total_power_w",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Sweep:
    """Run every combination of the values in `vary`, with the seeds `seed` to `seed + trials − 1`.

    The runs are shared among `workers` local processes (by default one per core), or sent to the
    Dask `scheduler` at that address. If `out` holds the same sweep, only what it lacks is run.
    """
    config, axes = with_test_data(load_config(config)), grid.checked_axes(vary)
    points = grid.points(axes)
    check_count("trials", trials, 1, MAX_RUNS // len(points))
    check_count("slots", slots, 1, MAX_SLOTS)
    check_count("seed", seed, 0, MAX_SEED - trials + 1)
    if workers is not None:
        check_count("workers", workers, 1, MAX_WORKERS)
    configs = [grid.config_at(config, point) for point in points]
    axes = {key: [policies.label(value) for value in values] for key, values in axes.items()}
    points, packed = grid.points(axes), [policies.packed(each) for each in configs]
    names = list(dict.fromkeys(name for each in configs for name in metric_names(each)))
    check_metric(metric, names)
    seeds = range(seed, seed + trials)
    definition = {
        "config": config.to_toml(),
        "vary": axes,
        "trials": len(seeds),
        "slots": int(slots),
        "seed": seeds.start,
        "versions": versions(),
    }
    if fingerprints := policies.fingerprints(configs):
        definition["policies"] = fingerprints
    name = f"{Path(config.origin).stem}-sweep"
    with closing(Journal(None if out is None else as_path(out), name, definition)) as journal:
        missing = [
            Trial(index, each, slots, trial_seed, policy)
            for trial_seed in seeds
            for index, (each, policy) in enumerate(packed)
            if (index, trial_seed) not in journal.results
        ]
        if missing:
            journal.begin()
            _run_missing(missing, journal, workers, scheduler, progress)
    results = [{s: journal.results[index, s] for s in seeds} for index in range(len(points))]
    result = Sweep(journal.folder, *_tabulate(points, results, names), tuple(axes), metric)
    _write(result)
    return result


def _run_missing(
    trials: list[Trial], journal: Journal, workers: int | None, scheduler: str | None, show: bool
) -> None:
    if scheduler is None:
        results = run_locally(trials, workers or usable_cores())
    else:
        results = run_on_dask(trials, scheduler)
    console = Console(stderr=True)
    hidden = not (show and console.is_terminal)
    try:
        with closing(results):
            for trial, metrics in track(
                results, "Trials", len(trials), console=console, transient=True, disable=hidden
            ):
                journal.add(trial, metrics)
    except BaseException as error:
        error.add_note(
            f"Finished trials are kept: {len(journal.results)} so far. "
            f"To resume, repeat the command with --out {journal.folder}"
        )
        raise


def _tabulate(
    points: list[Row], results: list[dict[int, Metrics]], names: Sequence[str]
) -> tuple[list[Row], list[Row]]:
    trial_rows, point_rows = [], []
    for point, by_seed in zip(points, results, strict=True):
        for seed, metrics in by_seed.items():
            values = {name: metrics.get(name, math.nan) for name in ("feasible", *names)}
            trial_rows.append({**point, "seed": seed, **values})
        feasible = [metrics for metrics in by_seed.values() if metrics["feasible"]]
        row = {**point, "trials": len(by_seed)}
        row |= _columns("feasible", fraction_interval(len(feasible), len(by_seed)))
        for name in names:
            counted = feasible if is_cost(name) else by_seed.values()
            row |= _columns(name, mean_interval([m[name] for m in counted if name in m]))
        point_rows.append(row)
    return trial_rows, point_rows


def _columns(name: str, interval: Interval) -> Row:
    return {name: interval.value, f"{name}_low": interval.low, f"{name}_high": interval.high}


def _write(result: Sweep) -> None:
    for name, rows in (("trials.csv", result.trials), ("points.csv", result.points)):
        replace_file(result.folder / name, text_rows([rows[0], *(row.values() for row in rows)]))
    figure = result.figures()[result.metric]
    for kind in FIGURE_FORMATS:
        replace_file(result.folder / f"sweep.{kind}", figure.encoded(kind))
