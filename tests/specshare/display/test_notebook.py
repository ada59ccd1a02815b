import io
import subprocess
import sys

import pytest
from matplotlib.figure import Figure

import specshare

NAME = "<b>$x$</b>"
CONFIG = {
    "air": {"model": "ideal"},
    "link": [{"name": name, "min_throughput_bps": 250_000} for name in (NAME, "b")],
}
RESULTS = {
    "plan": lambda out: specshare.plan(CONFIG),
    "run": lambda out: specshare.run(CONFIG, slots=100, out=out),
    "compare": lambda out: specshare.compare(CONFIG, slots=100),
    "sweep": lambda out: specshare.sweep(CONFIG, {}, slots=100, out=out, workers=1),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_shows_a_table_and_a_figure(tmp_path, kind):
    html = RESULTS[kind](tmp_path)._repr_html_()
    for part in ("<table", "kbit/s", "J/bit", '<img src="data:image/png'):
        assert part in html
    assert NAME not in html


def test_a_figure_is_matplotlibs_and_keeps_a_users_changes():
    [figure] = specshare.plan(CONFIG).figures(width_in=3.5).values()
    assert isinstance(figure, Figure)
    figure.axes[0].set_title("Mine")
    svg = io.StringIO()
    figure.savefig(svg, format="svg")
    assert ">Mine<" in svg.getvalue()
    assert "$x$" in svg.getvalue()
    assert figure._repr_png_()[0].startswith(b"\x89PNG")


def test_a_run_that_draws_nothing_loads_no_matplotlib(tmp_path):
    script = "import sys, specshare; specshare.run('ideal', slots=5, progress=True); "
    script += "sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0
