"""Every call into a policy goes through here, so that its faults come out as clear errors."""

import inspect
import math
import traceback
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from policy.arrays import floats
from policy.base import Allocation, Policy, Scheduler, State
from policy.errors import InfeasibleError, PolicyError
from policy.problem import Grant, Mode, Problem
from policy.scheduler import LdfScheduler

T = TypeVar("T")

NOTHING = Allocation((), (), reason="")
"""The allocation of no links."""

_SLACK = 1 + 1e-6
_SLACK_ON_AIR = 1.004  # powers cross the air in steps of 1/64 dB
_WHOLE_NUMBERS = range(-(2**63), 2**63)


def call(owner: object, what: str, function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, with any error but `InfeasibleError` blamed on `owner`'s code."""
    try:
        return function(*arguments)
    except (InfeasibleError, PolicyError):
        raise
    except (Exception, SystemExit) as error:
        kind = owner if isinstance(owner, type) else type(owner)
        raise blame(f"policy {kind.__name__}: {what}", error, source_file(kind)) from error


def blame(doing: str, error: BaseException, file: Path | None) -> PolicyError:
    """Names the last line of `file` that the error passed through, or else where it arose."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    frames = [frame for frame in frames if Path(frame.filename) == file] or frames
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    place = "" if isinstance(error, SyntaxError) else place  # it names its own
    return PolicyError(f"{doing} raised {type(error).__name__}: {error}{place}")


def source_file(kind: type) -> Path | None:
    """Where a class was defined, unless that was a prompt or a notebook."""
    try:
        return Path(inspect.getfile(kind))
    except (OSError, TypeError):
        return None


def allocate(policy: Policy, problem: Problem) -> Allocation:
    """The policy's plan for these links, once it is known to be one that can be sent."""
    if not len(problem):
        return NOTHING
    own = problem.subset(range(len(problem)))  # a copy, which the policy may spoil
    return checked_allocation(policy, call(policy, "allocate", policy.allocate, own), problem)


def checked_allocation(policy: Policy, allocation: object, problem: Problem) -> Allocation:
    """`allocation` in plain tuples and numbers, or `PolicyError`."""
    network = problem.network
    try:
        if not isinstance(allocation, Allocation):
            raise _NonsenseError(f"returned {allocation!r:.40}; return an Allocation")
        limits = _Limits(
            (network.max_powers_w * _SLACK).tolist(), network.curve.max_rate, network.names
        )
        modes = tuple(map(limits.mode, _items(allocation.modes, "modes")))
        shares = tuple(map(float, _numbers(allocation.shares, "shares")))
        if len(shares) != len(modes):
            raise _NonsenseError(f"gave {len(shares)} shares for {len(modes)} modes; give one each")
        if min(shares, default=0) < 0 or sum(shares) > _SLACK:
            raise _NonsenseError(
                f"gave shares from {min(shares):.4g} up that sum to {sum(shares):.7g}; keep each "
                "at 0 or more and their sum within 1, or raise InfeasibleError"
            )
        if not any(mode and share for mode, share in zip(modes, shares, strict=True)):
            raise _NonsenseError("gave no link any slots; to refuse them, raise InfeasibleError")
        shares = tuple(min(share, 1.0) for share in shares)
        (discount,) = _numbers([allocation.discount], "a discount")
        if not 0 < discount < 1:
            raise _NonsenseError(f"gave a discount of {discount:g}; keep it between 0 and 1")
        parameters = _numbers(allocation.parameters, "parameters")
    except _NonsenseError as error:
        raise PolicyError(f"policy {type(policy).__name__}: allocate {error}") from None
    plain = replace(allocation, modes=modes, shares=shares, parameters=parameters)
    return replace(plain, discount=discount, reason=str(allocation.reason or ""))


class CheckedScheduler(Scheduler):
    """A policy's scheduler, of which nothing but valid modes and states comes out."""

    def __init__(
        self, policy: Policy, allocation: Allocation, max_powers_w: ArrayLike | None = None
    ) -> None:
        self._policy = policy
        if max_powers_w is None:
            links = max((grant.link + 1 for mode in allocation.modes for grant in mode), default=0)
            max_powers_w = [math.inf] * links
        self._limits = _Limits((floats(max_powers_w) * _SLACK_ON_AIR).tolist())
        self._allocation = allocation  # keeps its modes alive, so that their ids stay theirs
        self._checked = {
            id(mode): self._call("allocate", self._limits.mode, mode) for mode in allocation.modes
        }
        self.inner = (
            self._call("scheduler", _scheduler, policy, allocation)
            if allocation.modes
            else LdfScheduler.obedient(allocation)
        )

    def start(self) -> State:
        return self._call("start", lambda: _numbers(self.inner.start(), "a state"))

    def pick(self, state: State) -> tuple[Mode, State]:
        return self._call("pick", self._pick, state)

    def heeds(self, mode: Mode) -> bool:
        if type(self.inner).distress is Scheduler.distress:
            return False
        return bool(self._call("heeds", self.inner.heeds, mode))

    def distress(self, state: State, link: int, age_slots: int) -> State:
        return self._state("distress", self.inner.distress, state, link, age_slots)

    def resume(self, old: Scheduler, state: State, origins: Sequence[int | None]) -> State:
        old = old.inner if isinstance(old, CheckedScheduler) else old
        return self._state("resume", self.inner.resume, old, state, origins)

    def _pick(self, state: State) -> tuple[Mode, State]:
        picked = self.inner.pick(state)
        if not isinstance(picked, tuple) or isinstance(picked, Grant) or len(picked) != 2:
            raise _NonsenseError(f"returned {picked!r:.40}; return a mode and the next state")
        mode = self._checked.get(id(picked[0])) or self._limits.mode(picked[0])
        return mode, _numbers(picked[1], "a state")

    def _state(self, what: str, method: Callable[..., State], *arguments: Any) -> State:
        return self._call(what, lambda: _numbers(method(*arguments), "a state"))

    def _call(self, what: str, function: Callable[..., T], *arguments: Any) -> T:
        try:
            return function(*arguments)
        except (Exception, SystemExit) as error:
            kind = type(self._policy)
            doing = f"policy {kind.__name__}: {what}"
            if isinstance(error, _NonsenseError):
                raise PolicyError(f"{doing} {error}") from None
            raise blame(doing, error, source_file(kind)) from error


def _scheduler(policy: Policy, allocation: Allocation) -> Scheduler:
    scheduler: object = policy.scheduler(allocation)
    if not isinstance(scheduler, Scheduler):
        raise _NonsenseError(f"returned {scheduler!r:.40}; return a Scheduler")
    return scheduler


class _NonsenseError(Exception):
    """What a policy returned cannot be used. The message goes after the method's name."""


class _Limits:
    """What the grants of a mode must keep to."""

    def __init__(
        self, caps_w: list[float], top_rate: float = math.inf, names: Sequence[str] = ()
    ) -> None:
        self._caps_w, self._top_rate, self._names = caps_w, top_rate, names

    def mode(self, mode: object) -> Mode:
        if isinstance(mode, Grant):
            raise _NonsenseError("gave a Grant for a mode; put it in a tuple, as in (grant,)")
        grants = tuple(map(self._grant, _items(mode, "a mode")))
        if len({grant.link for grant in grants}) < len(grants):
            links = [grant.link for grant in grants]
            twice = self._name(max(links, key=links.count))
            raise _NonsenseError(f"named link {twice} twice in one mode; give it one grant")
        return grants

    def _grant(self, grant: object) -> Grant:
        if not isinstance(grant, Grant):
            raise _NonsenseError(f"put {grant!r:.40} in a mode; use Grant(link, power_w, rate)")
        link, power_w, rate = _numbers(grant, "a grant")
        if not isinstance(link, int) or not 0 <= link < len(self._caps_w):
            last = len(self._caps_w) - 1
            raise _NonsenseError(
                f"named link {link}, which is absent; use an index from 0 to {last}"
            )
        remedy = "; keep to it, or raise InfeasibleError"
        if power_w <= 0 or rate <= 0:
            problem = "; both must be above 0, so leave a silent link out of the mode"
        elif power_w > self._caps_w[link]:
            problem = f", above its max_power_w of {self._caps_w[link]:.2g} W{remedy}"
        elif rate > self._top_rate * _SLACK:
            problem = f", above the modem's top rate of {self._top_rate:.3g}{remedy}"
        else:
            return Grant(link, float(power_w), float(rate))
        raise _NonsenseError(
            f"gave link {self._name(link)} {power_w:.4g} W and a rate of {rate:.4g}{problem}"
        )

    def _name(self, link: int) -> str:
        return repr(self._names[link] if self._names else link)


def _items(values: object, what: str) -> Iterable[object]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise _NonsenseError(f"gave {values!r:.40} for {what}; give a tuple")
    return values


def _numbers(values: object, what: str) -> tuple[float, ...]:
    """Python's own ints and floats, as only they cross the air."""
    numbers: list[float] = []
    for value in _items(values, what):
        if isinstance(value, int | Integral) and int(value) in _WHOLE_NUMBERS:
            numbers.append(int(value))
        elif (
            isinstance(value, float | Real) and not isinstance(value, int) and math.isfinite(value)
        ):
            numbers.append(float(value))
        else:
            raise _NonsenseError(
                f"put {value!r:.40} in {what}; use finite floats, or whole numbers of up to 63 bits"
            )
    return tuple(numbers)
