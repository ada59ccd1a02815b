"""The paper's experiments, run again: its figures, and its claims against what is obtained."""

import json
from dataclasses import asdict
from pathlib import Path

from specshare.display.style import house_style
from specshare.experiments.reproduce import dynamics, evaluation, motivation
from specshare.experiments.reproduce.claims import Claim, Experiment

FORMAT = 1

EXPERIMENTS: dict[str, Experiment] = {
    "motivation": motivation.round_robin,
    "cheating": motivation.cheating,
    "policies": evaluation.policies,
    "cross-gain": evaluation.cross_gain,
    "links": evaluation.links,
    "rate": evaluation.rate,
    "entry-exit": dynamics.entry_exit,
}


def reproduce(folder: Path, figure_format: str = "png") -> dict[str, list[Claim]]:
    """Run every experiment. Each leaves a figure in `folder`, and its rows in claims.json."""
    claims = {}
    for name, experiment in EXPERIMENTS.items():
        with house_style():
            claims[name], figure = experiment()
        (folder / f"{name}.{figure_format}").write_bytes(figure.encoded(figure_format))
    table = {"format": FORMAT, "claims": as_rows(claims)}
    (folder / "claims.json").write_text(json.dumps(table, indent=2) + "\n", encoding="utf-8")
    return claims


def as_rows(claims: dict[str, list[Claim]]) -> list[dict[str, object]]:
    """One plain row per claim."""
    return [
        {"experiment": name, **asdict(claim), "verdict": claim.verdict}
        for name, its_claims in claims.items()
        for claim in its_claims
    ]
