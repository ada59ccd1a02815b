"""Longest-distance-first (LDF) scheduling, in arithmetic that every station repeats exactly.

The state x holds each link's discounted share of all future slots. After a slot with owner i and
distress bit y, with transfers k and false-alarm rates ρ:

    x_j ← (x_j + (1−δ)·k_ij·(ρ_i − y)) / δ              for j ≠ i
    x_i ← (x_i − (1−δ)·(1 + (ρ_i − y)·Σ_j k_ij)) / δ

Rounding error grows by 1/δ a slot, so x is kept in integers that sum to `ONE`. Doubles appear only
in single IEEE 754 operations and exact sums, which give the same bits on any CPU.

The recursion is linear in y, so late bits need no waiting. `pick` plays a slot as if y were 0, and
`distress` adds the difference later, grown by 1/δ for each slot since. With up to L slots assigned
ahead, link j may yet lose max_i k_ij·(δ^(1−L) − 1), so it is picked as if it had lost that already.

`owners` and `advance` play D slots at once instead. Each is a *lane*: the one-slot game with
discount δ^D, played from the same state. Pooling the lanes into their discount-weighted mean is the
same as applying the recursion D times, and stays inside the self-generating set, which is convex.
"""

import math
from collections.abc import Sequence
from operator import sub
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from policy.arrays import Floats, Ints, floats
from policy.errors import InfeasibleError

Schedule = Literal["sustained", "paper"]
State = tuple[int, ...]

ONE = 1 << 52
"""A share of 1. Every state sums to this, and each entry is exact as a double."""

_SLACK = 1e-6  # inputs may have crossed the air as float32


class Rule(Protocol):
    """Decides who owns the next `lanes` slots, from a state that all stations share."""

    lanes: int

    def start(self) -> State:
        """The state before the first slot."""

    def owners(self, state: State) -> tuple[int, ...]:
        """The owner of each of the next `lanes` slots."""

    def advance(self, state: State, bits: Sequence[int]) -> State:
        """The state after those slots, given their distress bits."""


class Ldf:
    """The LDF rule for one epoch. `discount` is per slot, and `shares` need not sum to 1.

    >>> rule = Ldf([1, 2], discount=0.99, lanes=6)
    >>> rule.owners(rule.start())
    (1, 0, 1, 1, 0, 1)
    """

    def __init__(
        self,
        shares: ArrayLike,
        discount: float,
        transfers: ArrayLike | None = None,
        false_alarms: ArrayLike = 0.0,
        schedule: Schedule = "sustained",
        lanes: int = 1,
        lag_slots: int = 1,
    ) -> None:
        shares = floats(shares)
        count = len(shares)
        if not 0 < discount < 1 or lanes < 1 or not count or not np.all(shares > 0):
            raise ValueError("LDF needs positive shares, 0 < discount < 1 and at least one lane")
        self.shares: Floats = shares / math.fsum(shares)
        self.discount = float(discount)
        self.transfers = np.zeros((count, count)) if transfers is None else floats(transfers)
        self.false_alarms: Floats = floats(false_alarms) * np.ones(count)
        self.schedule = schedule
        self.lanes = lanes

        floors = share_floors(self.transfers, self.false_alarms)
        lane_discount = math.prod([self.discount] * lanes)  # pow() differs between C libraries
        if np.any(self.shares < floors - _SLACK):
            raise InfeasibleError("a link's share is below the floor that the transfers set")
        least = least_discount(self.transfers, self.false_alarms)
        if lane_discount < least - _SLACK:
            late = f", as their feedback comes {lanes} slots at a time" if lanes > 1 else ""
            raise InfeasibleError(
                f"a discount of {discount:g} is too low for these shares: "
                f"they need {round_up(least ** (1 / lanes)):g} or more{late}"
            )

        self.growth = 1 / self.discount - 1
        self._grown = np.cumprod([1.0] + [1 / self.discount] * (lag_slots - 1))
        at_risk = self.transfers.max(axis=0) * (self._grown[-1] - 1)
        if math.fsum(at_risk) > _spare(self.transfers, self.false_alarms, self.discount) + _SLACK:
            raise InfeasibleError(
                f"a discount of {discount:g} is too low for feedback {lag_slots} slots late"
            )
        self.least_distance = 1 / lane_discount - 1
        self.floors: Ints = (floors * ONE).astype(np.int64)
        self.ceilings: Floats = (1 + _stakes(self.transfers, self.false_alarms)) * ONE
        self.targets: Ints = (self.discount * self.shares * ONE).astype(np.int64)
        self._floors: list[int] = self.floors.tolist()
        self._targets: list[int] = self.targets.tolist()
        self._rhos: list[float] = self.false_alarms.tolist()
        risks = (at_risk * ONE).astype(np.int64).tolist()
        self._bounds = list(zip(risks, self._floors, self.ceilings.tolist(), strict=True))
        self._deters = bool(self.transfers.any())

    def start(self) -> State:
        return self.nearest_state(self.shares)

    def pick(self, state: State) -> tuple[int, State]:
        """The next slot's owner, and the state after it if it reports no distress."""
        owner = self._pick(state, self._eligible(state))
        return owner, self._mend(self._step(state, owner, surprise=self._rhos[owner]))

    def distress(self, state: State, owner: int, age_slots: int = 0, part: float = 1.0) -> State:
        """The state once `owner` has reported distress, `age_slots` before the latest pick.

        Where several links report for one owner, each bit counts for a `part` of its distress.
        """
        grown = part * float(self._grown[min(max(age_slots, 0), len(self._grown) - 1)])
        return self._mend(self._pay(list(state), owner, -(self.growth * ONE * grown)))

    def owners(self, state: State) -> tuple[int, ...]:
        x, eligible = list(state), self._eligible(state)
        owners = [self._pick(x, eligible)]
        while len(owners) < self.lanes:
            x = self._step(x, owners[-1], surprise=0.0)
            owners.append(self._pick(x, eligible))
        return tuple(owners)

    def advance(self, state: State, bits: Sequence[int]) -> State:
        x = list(state)
        for owner, bit in zip(self.owners(state), bits, strict=True):
            x = self._step(x, owner, surprise=self._rhos[owner] - bit)
        return self._mend(x)

    def nearest_state(self, fractions: ArrayLike) -> State:
        """A valid state close to `fractions`: above the floors, and summing to `ONE`."""
        spare = np.maximum(floats(fractions) * ONE - self.floors, 0.0)
        scale = (ONE - int(self.floors.sum())) / max(math.fsum(spare), 1.0)
        return self._mend((self.floors + (spare * scale).astype(np.int64)).tolist())

    # A slot's arithmetic is on plain numbers, which for a few links is far faster than numpy.

    def _distances(self, x: Sequence[int]) -> list[float]:
        """d_j = (x_j − μ_j) / (1 − x_j + A_j), should all the bits to come be against j."""
        return [
            (share - risk - floor) / max(ceiling - (share - risk), 1.0)
            for share, (risk, floor, ceiling) in zip(x, self._bounds, strict=True)
        ]

    def _eligible(self, x: Sequence[int]) -> list[int]:
        """A link this far from its floor stays above it, whatever the distress bits."""
        distances = self._distances(x)
        least = min(self.least_distance, max(distances))
        return [link for link, distance in enumerate(distances) if distance >= least]

    def _pick(self, x: Sequence[int], eligible: list[int]) -> int:
        scores = (
            self._distances(x) if self.schedule == "paper" else list(map(sub, x, self._targets))
        )
        return max(eligible, key=scores.__getitem__)

    def _step(self, x: Sequence[int], owner: int, surprise: float) -> list[int]:
        growth = self.growth
        after = [share + int(growth * share) for share in x]
        after[owner] -= int(growth * ONE)
        return self._pay(after, owner, growth * ONE * surprise)

    def _pay(self, x: list[int], owner: int, amount: float) -> list[int]:
        """The owner pays each link its transfer times `amount`."""
        if self._deters:
            for link, transfer in enumerate(self.transfers[owner].tolist()):
                x[link] += (paid := int(transfer * amount))
                x[owner] -= paid
        return x

    def _mend(self, x: Sequence[int]) -> State:
        """Undo rounding, at the cost of the link that is farthest above its floor."""
        mended = list(map(max, x, self._floors))
        room = list(map(sub, mended, self._floors))
        mended[room.index(max(room))] += ONE - sum(mended)
        return tuple(mended)


def share_floors(transfers: Floats, false_alarms: ArrayLike) -> Floats:
    """μ_j = max_i (1 − ρ_i)·k_ij: the share that link j must keep, so as to have it to lose."""
    return floats(((1 - floats(false_alarms)).reshape(-1, 1) * transfers).max(axis=0))


def least_discount(transfers: Floats, false_alarms: ArrayLike) -> float:
    """Theorem 1's bound, 1 / (1 + (1 − Σμ) / (N − 1 + ΣA)). It is 1 if no discount will do.

    >>> least_discount(np.zeros((4, 4)), 0.1)
    0.75
    """
    room = 1 - math.fsum(share_floors(transfers, false_alarms))
    if room <= 0:
        return 1.0
    load = len(transfers) - 1 + math.fsum(_stakes(transfers, false_alarms))
    return load / (load + room)


def _spare(transfers: Floats, false_alarms: ArrayLike, discount: float) -> float:
    """How much of the state may be at risk, with some link still eligible. It is 0 at the bound."""
    room = 1 - math.fsum(share_floors(transfers, false_alarms))
    load = len(transfers) - 1 + math.fsum(_stakes(transfers, false_alarms))
    return max(discount * room - (1 - discount) * load, 0.0)


def _stakes(transfers: Floats, false_alarms: ArrayLike) -> Floats:
    """A_i = ρ_i·Σ_j k_ij."""
    totals = [math.fsum(row[row > 0]) for row in transfers]
    return floats(false_alarms) * floats(totals)


def choose_discount(
    shares: ArrayLike,
    lanes: int = 1,
    transfers: ArrayLike | None = None,
    false_alarms: ArrayLike = 0.0,
) -> float:
    """A per-slot discount at which the sustained schedule keeps 99% of every long-run share.

    A long-run share is off by a fraction of 1 − δ. A link also has to stay eligible, which takes
    1 − δ^D of room above its floor; one that sits on its floor is given that much more instead.

    >>> choose_discount([0.25, 0.75])
    0.99
    """
    shares = floats(shares) / math.fsum(floats(shares))
    room, impatience = shares, 1.0
    if transfers is not None:
        room = np.maximum(shares - share_floors(floats(transfers), false_alarms), shares / 50)
        impatience = 1 - least_discount(floats(transfers), false_alarms)
    per_lane = min(float(room.min()) / 4, impatience / 2)
    return 1 - max(min(float(shares.min()) / 25, per_lane / lanes), 1e-7)  # below 1 as a float32


def lagged_discount(
    shares: ArrayLike, transfers: Floats, false_alarms: ArrayLike, lag_slots: int
) -> float:
    """A discount at which what late bits put at risk is under half of any link's room.

    Its room is its share less its floor. So no link waits for its turn because bits are late.
    Obedient links have nothing at risk, and get 0.
    """
    if not transfers.any():
        return 0.0
    room = floats(shares) - share_floors(transfers, false_alarms)
    exposure = transfers.max(axis=0) * lag_slots + 1 + _stakes(transfers, false_alarms)
    spare = min(float((room / exposure).min()) / 2, 1 / (2 * lag_slots))
    return 1 - max(spare, 1e-7)


def round_up(discount: float) -> float:
    """A discount that is no smaller and short to print: two figures of 1 − δ.

    >>> round_up(0.94444)
    0.945
    """
    if not 0 < discount < 1:
        return discount
    decimals = 1 - math.floor(math.log10(1 - discount))
    return float(math.ceil(round(discount * 10**decimals, 6)) / 10**decimals)
