"""Chooses links among a site's nodes. A path's `margins_db` says how far over usable it is."""

import numpy as np
from numpy.typing import NDArray

Pair = tuple[int, int]
_MOST_HUBS = 256


def strongest_pairs(margins_db: NDArray[np.float64], count: int) -> list[Pair]:
    """Up to `count` usable pairs with no node in common, the strongest first."""
    a, b = np.nonzero(np.triu(margins_db >= 0, 1))
    order = np.argsort(-margins_db[a, b], kind="stable")
    pairs: list[Pair] = []
    taken: set[int] = set()
    for pair in zip(a[order].tolist(), b[order].tolist(), strict=True):
        if taken.isdisjoint(pair):
            pairs.append(pair)
            taken.update(pair)
            if len(pairs) == count:
                break
    return pairs


def pairs_about_a_hub(margins_db: NDArray[np.float64], count: int) -> list[Pair]:
    """As many as can be, up to `count`, whose nodes all reach one of them that can keep time.

    Of such sets it takes the one whose farthest node is nearest, since control pays for that one.
    """
    best: tuple[int, float, list[Pair]] = (0, 0.0, [])
    for hub in np.argsort(-(margins_db >= 0).sum(axis=1), kind="stable")[:_MOST_HUBS].tolist():
        nearest = np.argsort(-margins_db[hub], kind="stable")
        others = [node for node in nearest.tolist() if node != hub and margins_db[hub, node] >= 0]
        # The hub is paired first, so that it is on a link. Some nodes may find no partner.
        for size in range(min(2 * count - 1, len(others)), min(4 * count, len(others)) + 1):
            if not size:
                continue
            rest = others[1:size]
            among = strongest_pairs(margins_db[np.ix_(rest, rest)], count - 1) if count > 1 else []
            pairs = [(hub, others[0]), *((rest[a], rest[b]) for a, b in among)]
            best = max(best, (len(pairs), margins_db.item(hub, others[size - 1]), pairs))
            if len(pairs) == count:
                break
    return best[2]
