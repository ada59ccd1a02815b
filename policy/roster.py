"""Admission and replanning from epoch to epoch, for a planner that sees the whole network."""

from collections.abc import Sequence
from dataclasses import dataclass

from policy.epochs import admit, admit_while
from policy.errors import InfeasibleError
from policy.solve import Problem, Solution, solve


@dataclass(frozen=True)
class Roster:
    """The links that fit, with their plan, and why the others do not."""

    members: list[int]
    solution: Solution | None
    """None if there are no members."""
    refusals: dict[int, str]


def fill(problem: Problem, primary: Sequence[bool], incumbent: Sequence[bool]) -> Roster:
    """Admit as many of the problem's links as its policy can serve."""
    everyone = list(range(len(primary)))
    outcomes: dict[tuple[int, ...], Solution | str] = {}

    def outcome(links: list[int]) -> Solution | str:
        key = tuple(sorted(links))
        if key not in outcomes:
            try:
                outcomes[key] = solve(problem.subset(list(key)))
            except InfeasibleError as error:
                outcomes[key] = str(error)
        return outcomes[key]

    def fits(links: list[int]) -> bool:
        return not links or isinstance(outcome(links), Solution)

    members = everyone
    if not fits(members) and problem.settings.name == "ldf":  # a shortcut that is nearly always it
        members = admit([agent.min_share for agent in problem.agents()], primary, incumbent)
    if not fits(members):
        members = admit_while(fits, primary, incumbent)
    solution = outcome(members) if members else None
    refusals = {link: str(outcome([*members, link])) for link in everyone if link not in members}
    return Roster(members, solution if isinstance(solution, Solution) else None, refusals)
