"""The search that found the LDPC protograph. Run this module with `python -m` to repeat it.

A graph is judged by its decoding threshold after a limited number of iterations, found by the
reciprocal channel approximation, plus a price on each edge, since edges are the decoder's work.
The first rows are annealed together over several rates. Each later row is then added greedily.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from phy.protograph import CORE_PARITY, CORE_ROWS, INFO_COLUMNS, PUNCTURED_COLUMNS
from specshare_core.decibels import from_db
from specshare_core.kernels import kernel

Graph = NDArray[np.bool_]
"""Rows by the information and core parity columns. Each later row's own parity bit is implied."""

ROWS = 42
ANNEALED_DEPTHS = (5, 7, 9, 12)
ITERATIONS = 40
DB_PER_MEAN_DEGREE = 0.1
TABLE_STEP = 1 / 256
TABLE_TOP = 16.0


def reciprocal_table() -> NDArray[np.float64]:
    """For each LLR deviation σ on a grid, the variance of the LLR whose capacity is 1 − C(σ)."""
    sigma = np.arange(0, TABLE_TOP + 2 * TABLE_STEP, TABLE_STEP)
    normal = np.linspace(-12, 12, 961)
    weights = np.exp(-(normal**2) / 2)
    llr = sigma[:, None] ** 2 / 2 + sigma[:, None] * normal
    equivocation = np.logaddexp(0, -llr) @ weights / weights.sum() / math.log(2)
    return np.asarray(np.interp(equivocation, 1 - equivocation, sigma**2))


@kernel
def _converges(graph: Graph, channel: float, table: NDArray[np.float64]) -> bool:
    """Whether the information bits become certain, given channel LLRs of this variance."""

    def reciprocal(variance: float) -> float:
        place = min(math.sqrt(max(variance, 0.0)), TABLE_TOP) / TABLE_STEP
        below = int(place)
        return float(table[below] + (place - below) * (table[below + 1] - table[below]))

    rows, columns = np.nonzero(graph)
    belief = np.full(graph.shape[1], channel)
    belief[:PUNCTURED_COLUMNS] = 0
    to_bit, to_check = np.zeros(rows.size), np.zeros(rows.size)
    for _ in range(ITERATIONS):
        doubt = np.full(graph.shape[0], reciprocal(channel))
        doubt[:CORE_ROWS] = 0
        for edge in range(rows.size):
            to_check[edge] = reciprocal(belief[columns[edge]] - to_bit[edge])
            doubt[rows[edge]] += to_check[edge]
        for edge in range(rows.size):
            message = reciprocal(doubt[rows[edge]] - to_check[edge])
            belief[columns[edge]] += message - to_bit[edge]
            to_bit[edge] = message
        if belief[:INFO_COLUMNS].min() > 120:
            return True
    return False


def threshold_db(graph: Graph, table: NDArray[np.float64]) -> float:
    """The least Eb/N0 at which an endless code on this graph decodes."""
    rate = INFO_COLUMNS / (INFO_COLUMNS - PUNCTURED_COLUMNS + len(graph))
    low, high = -1.5, 6.5
    for _ in range(11):
        middle = (low + high) / 2
        if _converges(graph, 8 * rate * from_db(middle), table):
            high = middle
        else:
            low = middle
    return high


def _cost(graph: Graph, depths: Sequence[int], table: NDArray[np.float64]) -> float:
    # With fewer than three core edges to a bit, light codewords put a floor under the loss.
    if graph[:CORE_ROWS, :INFO_COLUMNS].sum(axis=0).min() < 3 or graph.sum(axis=1).min() < 2:
        return math.inf
    work = graph.sum() / (INFO_COLUMNS + len(graph))
    thresholds = [threshold_db(graph[:depth], table) for depth in depths]
    return float(np.mean(thresholds) + DB_PER_MEAN_DEGREE * work)


def _anneal(
    graph: Graph,
    first_row: int,
    depths: Sequence[int],
    steps: int,
    table: NDArray[np.float64],
    rng: np.random.Generator,
) -> Graph:
    cost = _cost(graph, depths, table)
    for temperature_db in np.geomspace(0.02, 0.001, steps):
        trial = graph.copy()
        row = rng.integers(first_row, len(graph))
        free = INFO_COLUMNS if row < CORE_ROWS else graph.shape[1]
        trial[row, rng.choice(free, rng.integers(1, 3), replace=False)] ^= True
        trial_cost = _cost(trial, depths, table)
        if trial_cost < cost + temperature_db * rng.exponential():
            graph, cost = trial, trial_cost
    return graph


def design(seed: int = 0, steps: int = 20_000) -> Graph:
    """Search for a protograph. The default effort takes about a minute."""
    rng, table = np.random.default_rng(seed), reciprocal_table()
    graph = rng.random((ANNEALED_DEPTHS[-1], INFO_COLUMNS + CORE_ROWS)) < 0.3
    graph[:CORE_ROWS, :INFO_COLUMNS] = True
    graph[:CORE_ROWS, INFO_COLUMNS:] = np.array(CORE_PARITY) >= 0
    graph[CORE_ROWS:, :PUNCTURED_COLUMNS] = True
    graph[0, 0] = False  # decoding starts at a check with only one punctured bit
    graph = _anneal(graph, 0, ANNEALED_DEPTHS, steps, table, rng)
    while len(graph) < ROWS:
        graph = np.vstack([graph, graph[-1]])
        graph = _anneal(graph, len(graph) - 1, [len(graph)], steps // 50, table, rng)
    return graph


if __name__ == "__main__":
    found, reciprocals = design(), reciprocal_table()
    for count, edges in enumerate(found, start=1):
        note = f"  # {threshold_db(found[:count], reciprocals):.2f} dB" if count > CORE_ROWS else ""
        print(f'    "{"".join(".#"[int(edge)] for edge in edges)}",{note}')
