import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLE = Path(__file__).parents[3] / "examples" / "ray_traced.py"


def test_a_tracers_array_becomes_the_gains_between_links(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["example"])
    runpy.run_path(str(EXAMPLE))
    assert capsys.readouterr().out.count("of the slots") == 3
    amplitudes = np.full((2, 1, 2, 1, 2), 1e-4j)
    amplitudes[1, 0, 0, 0] = [3e-5, -4e-5]  # from transmitter 0 to receiver 1
    np.save(tmp_path / "rays.npy", amplitudes)
    monkeypatch.setattr(sys, "argv", ["example", str(tmp_path / "rays.npy")])
    gains = runpy.run_path(str(EXAMPLE))["gains"]
    assert gains * 1e9 == pytest.approx(np.array([[20, 2.5], [20, 20]]))
