"""Whatever happens to a stored file, it opens or is refused in plain words, in bounded memory."""

import re
import shutil
import tracemalloc
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import specshare
from calibration.errors import CalibrationError
from specshare.experiments.sweeps import study
from specshare.report import verdict
from specshare.report.subject import Subject

HERE = Path(__file__).parent
MEMORY_CAP_BYTES = 200 << 20
PYDANTICS_WORDS = re.compile("Input should|Value error|Field required|Extra inputs|validation err")
TOKENS = [
    *(b"", b"0", b"-1", b"0.5", b"1e-320", b"1e308", b"1e999", b"999999999", b"9" * 5000),
    *(b"nan", b"NaN", b"null", b"true", b'"1,5"', b'"5 ms"', b'"', b"[]", b"{}", b"[" * 2000),
]


@st.composite
def damaged(draw, data):
    """Cut off, overwritten with junk, or with a line or a value changed."""
    kind = draw(st.sampled_from(["value", "value", "value", "cut", "junk", "line"]))
    if kind in ("value", "line"):
        pattern = rb'"[^"\n]*"|[-\w.+]+' if kind == "value" else rb".*\n"
        found = draw(st.sampled_from(list(re.finditer(pattern, data))))
        new = draw(st.sampled_from(TOKENS if kind == "value" else [b"", found[0] * 2]))
        return data[: found.start()] + new + data[found.end() :]
    at = draw(st.integers(0, len(data)))
    junk = draw(st.binary(min_size=1, max_size=6))
    return data[:at] if kind == "cut" else data[:at] + junk + data[at + len(junk) :]


def open_config(folder):
    specshare.plan(folder / "every-key.toml")


def open_run(folder):
    verdict.findings(Subject("run", specshare.load_run(folder / "run")))


def open_killed_run(folder):
    path = folder / "run/summary.json"
    path.write_bytes(path.read_bytes().replace(b'"complete": true', b'"complete": false'))
    open_run(folder)


def open_sweep(folder):
    vary = {"air.cross_gain": [0.2, 0.6]}
    specshare.sweep(
        folder / "pair.toml", vary, trials=2, slots=200, out=folder / "sweep", workers=1
    )


def open_calibration(folder):
    values = {"channel.calibration": folder / "calibration.json"}
    specshare.plan(specshare.load_config("two-links").with_values(values))


@pytest.mark.parametrize("examples", [12, pytest.param(300, marks=pytest.mark.soak)])
@pytest.mark.parametrize(
    ("name", "opening"),
    [
        ("every-key.toml", open_config),
        ("run/config.toml", open_run),
        ("run/events.csv", open_killed_run),
        *((f"run/{name}", open_run) for name in ("summary.json", "slots.csv")),
        *((f"run/{name}", open_killed_run) for name in ("summary.json", "slots.csv")),
        *((f"sweep/{name}", open_sweep) for name in ("sweep.json", "journal.jsonl")),
        ("calibration.json", open_calibration),
    ],
)
def test_it_opens_or_is_refused(name, opening, examples, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "_write", lambda result: None)  # its plots would take all the time
    monkeypatch.setattr(study, "run_locally", lambda jobs, _: ((j, {"feasible": 0}) for j in jobs))
    opening(shutil.copytree(HERE, tmp_path, dirs_exist_ok=True))

    @settings(max_examples=examples, deadline=None, derandomize=True, database=None)
    @given(damaged((HERE / name).read_bytes()))
    def check(data):
        for kept in {name, "run/summary.json", "sweep/sweep.json"}:
            shutil.copy(HERE / kept, tmp_path / kept)
        (tmp_path / name).write_bytes(data)
        refusal = ""
        tracemalloc.start()
        try:
            with warnings.catch_warnings(action="ignore"):
                opening(tmp_path)
        except (specshare.InputError, specshare.InfeasibleError, CalibrationError) as error:
            refusal = str(error)
        finally:
            peak_bytes = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak_bytes < MEMORY_CAP_BYTES
        assert not PYDANTICS_WORDS.search(refusal)

    check()
