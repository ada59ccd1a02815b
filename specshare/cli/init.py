"""`specshare init`."""

import os
import re
import shlex
from itertools import takewhile
from pathlib import Path
from typing import Annotated

import typer

from specshare.cli.common import SetOption
from specshare.cli.json_output import JsonOption, print_json
from specshare.errors import InputError
from specshare.text import format_count, note, print_table, warn
from specshare_core.paths import as_path

_DEFAULT = "mock"


def command(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="The config to write.", show_default="NAME.toml"),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="SOURCE",
            help="A shipped config; or a site: a trace, a CSV of positions, or BonnMotion's file.",
            show_default=f"the one that FILE is named after, or {_DEFAULT}",
        ),
    ] = None,
    links: Annotated[
        int | None,
        typer.Option(min=1, help="How many links to propose for a site.", show_default="up to 6"),
    ] = None,
    settings: SetOption = None,
    listing: Annotated[bool, typer.Option("--list", help="List the shipped configs.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented config to edit, from a shipped one or for a site. Nothing is overwritten.

    For a site, it proposes radios and links that can work, allowing for any --set.

    Example: specshare init lab.toml --from pluto-pair

    Example: specshare init site.toml --from grenoble.k7.gz --links 8
    """
    from specshare.config.base import suggestion
    from specshare.config.files import shipped_configs

    shipped = shipped_configs()
    if listing:
        _list(shipped, as_json)
        return
    if source is None and file and file.suffix.lower() not in ("", ".toml") and file.is_file():
        source, file = str(file), None
    namesake = file.stem.lower() if file else ""
    name = (source or (namesake if namesake in shipped else _DEFAULT)).lower().removesuffix(".toml")
    if source and name not in shipped and os.path.lexists(site := as_path(source)):
        stem = site.name.lstrip(".").partition(".")[0]
        _propose(site, _config_path(file, stem), links, settings or [], as_json)
        return
    if name not in shipped:
        raise InputError(
            f"there is no file or shipped config {source!r}; {suggestion(name, shipped)}"
        )
    if links or settings:
        raise InputError("--links and --set are for a site; name its file with --from")
    file = _config_path(file, name)
    _create(file, _addressed_to(shipped[name].read_text("utf-8"), name, file))
    if as_json:
        print_json({"config": file, "from": name})
    else:
        print(f"Wrote {file}, from {name}.")
        note(f"Edit it, and then: specshare plan {_quoted(file)}")


def _config_path(file: Path | None, name: str) -> Path:
    if file is None or file.is_dir():
        return Path(file or "", f"{name}.toml")
    return file if file.suffix else file.with_suffix(".toml")


def _propose(site: Path, file: Path, links: int | None, settings: list[str], as_json: bool) -> None:
    from specshare.config.toml import parse_setting
    from specshare.lab.sites import propose
    from specshare_core.decibels import to_db

    proposal = propose(site, file, links, dict(map(parse_setting, settings)))
    _create(file, proposal.text)
    for warning in proposal.warnings:
        warn(warning)
    config = proposal.config
    rows = [
        {"name": link.name, "tx": link.tx, "rx": link.rx, "gain_db": to_db(gain)}
        for link, gain in zip(config.links, config.gains.diagonal().tolist(), strict=True)
    ]
    if as_json:
        found = {"nodes": proposal.nodes, "links": rows, "warnings": proposal.warnings}
        print_json({"config": file, "from": site} | found)
        return
    print(f"Wrote {file}: {format_count(len(rows), 'link')} among {proposal.nodes:,} nodes.\n")
    cells = [
        [*map(str, (row["name"], row["tx"], row["rx"])), f"{row['gain_db']:.1f}"] for row in rows
    ]
    print_table(["link", "tx", "rx", "gain (dB)"], cells, left=3)
    note(f"Edit it, and then: specshare plan {_quoted(file)}")


def _list(shipped: dict[str, Path], as_json: bool) -> None:
    about = {name: _first_sentence(path.read_text("utf-8")) for name, path in shipped.items()}
    if as_json:
        print_json({"configs": about})
    else:
        print_table(["name", "holds"], about.items(), left=2)


def _first_sentence(text: str) -> str:
    comment = takewhile(lambda line: line.startswith("# "), text.splitlines())
    return re.split(r"(?<=\w)[.:]\s", " ".join(line[2:] for line in comment) + " ")[0].strip()


def _addressed_to(text: str, name: str, file: Path) -> str:
    """Make the commands in its comments name the new file.

    >>> _addressed_to("#   specshare run mock --out runs/mock", "mock", Path("my lab.toml"))
    "#   specshare run 'my lab.toml' --out runs/mock"
    """
    usage = rf"(specshare [a-z ]+ )(hw_configs/)?{re.escape(name)}(\.toml)?(?!\S)"
    printable = file.name.isprintable()
    return re.sub(usage, lambda match: match[1] + _quoted(file.name), text) if printable else text


def _quoted(path: str | Path) -> str:
    return shlex.quote(str(path))


def _create(file: Path, text: str) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        cause = "it exists" if file.is_file() else error.strerror
        raise InputError(f"cannot write {file}: {cause}; name another file") from None
