import warnings

import pytest

from specshare.cli.common import plain_warnings


@pytest.mark.parametrize(
    ("name", "expected"),
    [("missing", "No such file or directory; check the path"), (".", "a directory; name a file")],
)
def test_an_error_of_the_system_gets_a_remedy(cli, tmp_path, name, expected):
    result = cli("modem", "send", tmp_path / name, "--out", tmp_path / "x.cf32")
    assert result.status == 2
    assert result.err.endswith(f"{expected}\n")


@pytest.mark.filterwarnings("always")
def test_a_librarys_warning_is_one_plain_line(capsys):
    with plain_warnings():
        for _ in range(3):
            warnings.warn("the font lacks a glyph", stacklevel=1)
    assert capsys.readouterr().err == "warning: the font lacks a glyph\n"


def test_a_tilde_that_the_shell_left_is_the_home_folder(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cli("run", "ideal", "--slots", 9, "--out=~/first").status == 0
    assert cli("run", "~/first/config.toml", "--slots", 9, "--out", "~/second").status == 0
    assert sorted(path.name for path in tmp_path.glob("[a-z]*")) == ["first", "second"]
