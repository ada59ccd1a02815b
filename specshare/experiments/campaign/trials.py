"""Many networks, on all cores."""

import multiprocessing
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from specshare.config import load_config
from specshare.experiments.campaign.generator import SLOTS, draw
from specshare.experiments.campaign.shrink import shrink
from specshare.experiments.campaign.verdict import Verdict, judge
from specshare.experiments.sweeps.workers import usable_cores


def try_network(number: int) -> Verdict:
    return judge(draw(number), SLOTS)


def try_networks(numbers: Iterable[int]) -> Iterator[Verdict]:
    with ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(try_network, numbers)


def save_shrunk(number: int, verdict: Verdict, folder: Path) -> Path:
    """Write a small config that breaks the promise as this network did."""
    small = shrink(draw(number), lambda table: judge(table, SLOTS).breach == verdict.breach)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{number}.toml"
    path.write_text(f"# {SLOTS} slots: {verdict.breach}\n{load_config(small).to_toml()}", "utf-8")
    return path
