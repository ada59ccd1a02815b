"""Entry, exit and changed channels: who is in the next epoch, and what they bring into it."""

from collections.abc import Callable, Sequence

import numpy as np

from policy.arrays import Floats, floats
from policy.its import FULL
from policy.ldf import ONE, Ldf, State

_LEAST_CONTINUATION = 1e-3


def admit(
    min_shares: Sequence[float], primary: Sequence[bool], incumbent: Sequence[bool]
) -> list[int]:
    """The links that fit into the slots, as rising indices. See `admit_while` for the order.

    >>> admit([0.5, 0.6, 0.2], primary=[False] * 3, incumbent=[True, False, False])
    [0, 2]
    """
    shares = floats(min_shares)
    return admit_while(lambda links: bool(shares[links].sum() <= FULL), primary, incumbent)


def admit_while(
    fits: Callable[[list[int]], bool], primary: Sequence[bool], incumbent: Sequence[bool]
) -> list[int]:
    """Take each link that still `fits`: primary before secondary, then incumbent before newcomer.

    So a newcomer displaces others only if it is primary, they are secondary, and it then fits.
    """
    everyone = list(range(len(primary)))
    if not everyone or fits(everyone):
        return everyone
    admitted: list[int] = []
    for link in sorted(everyone, key=lambda i: (not primary[i], not incumbent[i])):
        if fits([*admitted, link]):
            admitted.append(link)
    return sorted(admitted)


def continuation(rule: Ldf, state: State) -> Floats:
    """Each link's continuation throughput x·r, as a multiple of the demand that `rule` serves.

    The "paper" schedule scales the demands by this before it runs ITS again.
    """
    return np.maximum(floats(state) / ONE / rule.shares, _LEAST_CONTINUATION)


def carry_over(old: Ldf, state: State, new: Ldf, origins: Sequence[int | None]) -> State:
    """The state in which `new` starts, so that each link is still owed the bits that it was.

    `origins[j]` is the index under `old` of the new rule's link j, or None for a newcomer.
    What a departed link owed or was owed is spread over the rest.
    """
    if new.schedule == "paper":  # the debts went into the demands: see `continuation`
        return new.start()
    # Debts are counted in slots of a link's whole demand, which a new rate does not change.
    owed = (floats(state) / ONE / old.shares - 1) / (1 - old.discount)
    carried = floats([0.0 if origin is None else owed[origin] for origin in origins])
    return new.nearest_state(new.shares * (1 + (1 - new.discount) * carried))
