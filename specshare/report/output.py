"""Writes the page and the figures, over nothing but their own earlier versions."""

import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

from specshare.errors import InputError
from specshare.store import StoredRun
from specshare.store.files import replace_file
from specshare_core.paths import as_path

RunSource = str | PathLike[str] | StoredRun

_GENERATOR = "specshare report, format 1"
_OURS = re.compile(rb"specshare report, format \d")


def write_report(runs: RunSource | Iterable[RunSource], out: str | Path | None = None) -> Path:
    """Write the page about one run or several, each a `Run` or its folder, and return its path.

    That is report.html in `out`, if `out` is a folder. By default it is report.html in the run's
    folder, or for several runs, comparison.html in the working directory.
    """
    from specshare.report.page import render
    from specshare.report.subject import open_subjects

    subjects = open_subjects(folders := _folders(runs))
    if out is None:
        out = folders[0] if len(subjects) == 1 else Path("comparison.html")
    out = as_path(out)
    if out.is_dir() or not out.suffix:
        out = out / "report.html"
    _check_replaceable(out)
    _write(out, render(subjects, _GENERATOR).encode())
    return out


def export_figures(
    runs: RunSource | Iterable[RunSource], folder: str | Path, formats: Sequence[str]
) -> list[Path]:
    """Save each figure into `folder` in each of `formats`: png, svg or pdf."""
    from specshare.report.sections import named_figures
    from specshare.report.subject import open_subjects

    files = {
        as_path(folder) / f"{name}.{kind}": figure.encoded(kind, creator=_GENERATOR)
        for name, figure in named_figures(open_subjects(_folders(runs)))
        for kind in formats
    }
    for path in files:
        _check_replaceable(path)
    for path, data in files.items():
        _write(path, data)
    return list(files)


def _folders(runs: RunSource | Iterable[RunSource]) -> list[Path]:
    if isinstance(runs, Mapping):
        runs = runs.values()
    listed = [runs] if isinstance(runs, str) or not isinstance(runs, Iterable) else list(runs)
    for run in listed:
        if not isinstance(run, str | PathLike | StoredRun):
            raise InputError(f"a report needs a Run or a run's folder, not a {type(run).__name__}")
    return [run.folder if isinstance(run, StoredRun) else as_path(run) for run in listed]


def _check_replaceable(path: Path) -> None:
    if not path.exists() or (path.is_file() and _is_ours_or_empty(path.read_bytes())):
        return
    raise InputError(f"{path} exists, and no report made it; move it, or give --out another place")


def _is_ours_or_empty(data: bytes) -> bool:
    return not data or bool(_OURS.search(data))


def _write(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot create {path.parent}: {error.strerror}; give --out another place"
        ) from None
    replace_file(path, data)
