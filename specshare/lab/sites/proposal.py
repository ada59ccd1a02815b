"""Proposes radios and links that can work on a site, as the text of a config."""

import math
import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from policy.errors import InfeasibleError
from specshare import planning
from specshare.config import Config
from specshare.config.load import parse_config, validated
from specshare.config.model import FORMAT
from specshare.config.tables import Table, with_assigned
from specshare.config.toml import write_toml
from specshare.config.trace.choice import some
from specshare.errors import InputError
from specshare.lab.sites.pairing import Pair, pairs_about_a_hub, strongest_pairs
from specshare.lab.sites.survey import Survey, survey
from specshare_core.decibels import to_db, to_dbm

DEFAULT_LINKS = 6
_TOTAL_RATE = 1.2  # bits per channel use, of all links together
_USABLE_SNR_DB = 15.0  # at the power cap: what that rate needs, and 10 dB for fades
_COMMENTS = {
    "noise_dbm": "assumed: state your receivers' own",
    "trace_start": "where in the trace the run begins",
    "trace_tx_power_dbm": "what the senders used as it was measured",
    "layout_seed": "keeps the shadowing for which the links were chosen",
}


@dataclass(frozen=True)
class Proposal:
    text: str
    config: Config
    nodes: int
    """How many there were to choose from."""
    warnings: list[str]


def propose(source: Path, file: Path, links: int | None, values: Mapping[str, Any]) -> Proposal:
    """A config to be saved as `file`. `values` are dotted keys, which the choice allows for."""
    origin, folder = str(source), Path(os.path.abspath(file)).parent  # noqa: PTH100, to drop ".."
    link = {"name": "link", "min_rate": _TOTAL_RATE, "max_power_dbm": 10.0}
    table = with_assigned({"air": {"noise_dbm": -100.0}, "link": [link]}, values, origin)
    asked = validated(table, origin, folder)
    if asked.air.by_chance:
        table["air"] = {"layout_seed": 0} | table["air"]
    whole = Path(os.path.abspath(source))  # noqa: PTH100
    name = whole.relative_to(folder) if whole.is_relative_to(folder) else whole
    site = survey(source, str(name), table, folder)
    pairs = _choose(site, asked, links, origin)

    names = [radio["name"] for radio in site.radios]
    link = table["link"][0] | {"min_rate": float(f"{_TOTAL_RATE / len(pairs):.2g}")}
    chosen: Table = {
        "radio": [site.radios[node] for pair in pairs for node in pair],
        "link": [
            link | {"name": _link_name(index, names[a], names[b]), "tx": names[a], "rx": names[b]}
            for index, (a, b) in enumerate(pairs)
        ],
    }
    table = with_assigned({"format": FORMAT, "channel": {}} | table, site.choices, origin)
    table = {key: part for key, part in table.items() if part and key != "link"} | chosen
    table = with_assigned(table, values, origin)
    config = parse_config(table, origin, folder)
    said = config.trace.warnings if config.trace else []  # the survey has the fuller account
    warnings = [each for each in planning.preflight(config) if each not in said]
    text = _heading(source, file, len(pairs), len(names), config) + _commented(write_toml(table))
    return Proposal(text, config, len(names), [*site.notes, *warnings])


def _choose(site: Survey, asked: Config, links: int | None, origin: str) -> list[Pair]:
    kind, cap_dbm = asked.air.kind, to_dbm(asked.links[0].max_power_w or 1.0)
    if links and links > kind.most_links:
        remedy = ", or --set air.model=ideal" if kind.has_stations else ""
        raise InputError(f"--links: use at most {kind.most_links} on {kind.title}{remedy}")
    margins_db = to_db(site.gains) + cap_dbm - to_dbm(float(asked.noise_w.max())) - _USABLE_SNR_DB
    np.fill_diagonal(margins_db, -np.inf)
    choose = pairs_about_a_hub if kind.has_stations else strongest_pairs
    if not (pairs := choose(margins_db, links or DEFAULT_LINKS)):
        needed_dbm = cap_dbm - margins_db.max(initial=-np.inf)
        remedy = (
            f"use --set link.max_power_dbm={math.ceil(needed_dbm)} or more"
            if needed_dbm < 100
            else "check the file"
        )
        raise InfeasibleError(
            f"{origin}: no two nodes hear each other at {cap_dbm:g} dBm; {remedy}"
        )
    if links and len(pairs) < links:
        cause, remedy = "have radios of their own", f"use --links {len(pairs)}"
        if len(strongest_pairs(margins_db, links)) == links:
            cause, remedy = "share a timekeeper", f"{remedy}, or --set air.model=ideal"
        raise InfeasibleError(
            f"{origin}: found only {some(len(pairs), 'link')} that can {cause}; {remedy}"
        )
    return pairs


def _link_name(index: int, tx: str, rx: str) -> str:
    """A spreadsheet would make a date of 7-12."""
    return f"{tx} to {rx}".replace(" ", "-") if len(tx + rx) <= 16 else f"link{index + 1}"


def _heading(source: Path, file: Path, links: int, nodes: int, config: Config) -> str:
    shown, command = (name if name.isprintable() else "FILE" for name in (source.name, file.name))
    lines = [f"{some(links, 'link')} among the {nodes:,} nodes of {shown}."]
    if config.air.kind.has_stations:
        lines.append("The first radio hears all the others, so it can keep time.")
    if not (config.trace or config.air.path_loss or config.air.path_loss_exponent != 2):
        lines.append(
            'The loss is that of free space. Indoors, try path_loss = "indoor-office-mixed".'
        )
    lines += ["", f"    specshare run {shlex.quote(command)}"]
    return "".join(f"# {line}".rstrip() + "\n" for line in lines)


def _commented(text: str) -> str:
    keys = "|".join(_COMMENTS)
    return re.sub(rf"(?m)^({keys}) = .*", lambda line: f"{line[0]}  # {_COMMENTS[line[1]]}", text)
