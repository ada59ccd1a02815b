"""`specshare init`."""

import re
import shlex
from itertools import takewhile
from pathlib import Path
from typing import Annotated

import typer

from specshare.cli.json_output import JsonOption, print_json
from specshare.errors import InputError
from specshare.text import note, print_table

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
            metavar="NAME",
            help="The shipped config to start from.",
            show_default=f"the one that FILE is named after, or {_DEFAULT}",
        ),
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="List the shipped configs.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented config to edit, starting from a shipped one. Nothing is overwritten.

    Example: specshare init lab.toml --from pluto-pair
    """
    from specshare.config.base import suggestion
    from specshare.config.files import shipped_configs

    shipped = shipped_configs()
    if listing:
        _list(shipped, as_json)
        return
    namesake = file.stem.lower() if file else ""
    name = (source or (namesake if namesake in shipped else _DEFAULT)).lower().removesuffix(".toml")
    if name not in shipped:
        raise InputError(f"there is no shipped config {source!r}; {suggestion(name, shipped)}")
    if file is None or file.is_dir():
        file = Path(file or "", f"{name}.toml")
    file = file if file.suffix else file.with_suffix(".toml")
    _create(file, _addressed_to(shipped[name].read_text("utf-8"), name, file))
    if as_json:
        print_json({"config": file, "from": name})
    else:
        print(f"Wrote {file}, from {name}.")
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
