"""The LDPC code's base graph, and its lifting to any size.

The graph is raptor-like: a dense core of four rows with dual-diagonal parity, then rows that each
add one parity column, so that any number of leading rows is a good code. It was found by
`specshare.experiments.benchmarks.code_design`.
"""

import numpy as np

from phy.arrays import Indices
from phy.keys import keyed_words
from specshare_core.kernels import kernel

INFO_COLUMNS = 10
PUNCTURED_COLUMNS = 2
"""The first information columns are never sent. They have many edges and speed the decoder."""
CORE_ROWS = 4
CORE_PARITY = ((0, 0, -1, -1), (1, 0, 0, -1), (-1, -1, 0, 0), (0, -1, -1, 0))
"""Shifts of the core's parity columns, with -1 for no edge."""

# Edges to the information and core parity columns, and the Eb/N0 threshold of the rows so far.
_PICTURE = (
    ".###########..",
    "#####...#####.",
    "##...###....##",
    "#.#########..#",
    "##.......#....",  # 2.24 dB
    "##.......##...",  # 1.81 dB
    ".#..##...##...",  # 1.52 dB
    "##.....#..#.#.",  # 1.29 dB
    "#....##..#....",  # 1.10 dB
    "##..#....#....",  # 0.95 dB
    ".##...#..#....",  # 0.82 dB
    "#..#.#........",  # 0.71 dB
    "##....##......",  # 0.60 dB
    "##....#.#.....",  # 0.51 dB
    ".#.#...#......",  # 0.43 dB
    "##.......#..#.",  # 0.36 dB
    "#.#..#........",  # 0.30 dB
    ".#..#...#.....",  # 0.24 dB
    "#...#.......#.",  # 0.19 dB
    "##.#.#........",  # 0.14 dB
    "##.........#..",  # 0.10 dB
    "#........##...",  # 0.05 dB
    ".#.....#....#.",  # 0.02 dB
    "#.#..#........",  # -0.02 dB
    "#......#....#.",  # -0.05 dB
    "#.....#.#.....",  # -0.08 dB
    "#.#..#........",  # -0.11 dB
    ".#...#.....#..",  # -0.14 dB
    ".#..##........",  # -0.16 dB
    ".#......#.....",  # -0.18 dB
    "#..#....#.....",  # -0.21 dB
    "#...#.#.......",  # -0.23 dB
    ".#.#........#.",  # -0.25 dB
    ".#....#...#...",  # -0.27 dB
    ".....##.....#.",  # -0.29 dB
    "#..#...#......",  # -0.30 dB
    "...#......#.#.",  # -0.32 dB
    ".#......#.....",  # -0.33 dB
    ".#..#......#..",  # -0.35 dB
    "#.#...........",  # -0.36 dB
    "....#...#..#..",  # -0.38 dB
    "###........#..",  # -0.38 dB
)
_EDGES = np.array([[mark == "#" for mark in row] for row in _PICTURE])
ROWS = len(_EDGES)


def lift(size: int, attempt: int) -> Indices:
    """Each edge's cyclic shift, or -1: check i of a row meets bit (i + shift) mod `size`."""
    shifts = np.full((ROWS, INFO_COLUMNS + ROWS), -1, np.intp)
    shifts[:CORE_ROWS, INFO_COLUMNS : INFO_COLUMNS + CORE_ROWS] = CORE_PARITY
    later = np.arange(CORE_ROWS, ROWS)
    shifts[later, INFO_COLUMNS + later] = 0
    rows, columns = np.nonzero(_EDGES & (shifts[:, : _EDGES.shape[1]] < 0))
    draws = (keyed_words(f"lifting {attempt}", size, len(rows)) % size).astype(np.intp)
    _choose_shifts(shifts, rows.copy(), columns.copy(), draws, size)
    return shifts


@kernel
def _choose_shifts(
    shifts: Indices, rows: Indices, columns: Indices, draws: Indices, size: int
) -> None:
    """Give each edge in turn the first shift, from its draw on, that closes fewest 4-cycles."""
    for edge in range(len(rows)):
        row, column, draw = rows[edge], columns[edge], draws[edge]
        cycles = np.zeros(min(size, 256), np.intp)  # few shifts are ever taken
        for far_row in range(ROWS):
            c = shifts[far_row, column]
            if c < 0:
                continue
            for far_column in range(INFO_COLUMNS + CORE_ROWS):
                a, b = shifts[row, far_column], shifts[far_row, far_column]
                if a >= 0 and b >= 0 and (a - b + c - draw) % size < len(cycles):
                    cycles[(a - b + c - draw) % size] += 1
        shifts[row, column] = (draw + np.argmin(cycles)) % size
