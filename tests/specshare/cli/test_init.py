from pathlib import Path

import pytest

from specshare import load_config
from specshare.config.files import shipped_configs


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", shipped_configs())
def test_a_copy_is_the_shipped_config_with_its_comments(cli, name):
    assert cli("init", "lab", "--from", name, "--json").json == {"config": "lab.toml", "from": name}
    assert load_config("lab.toml").gains.tolist() == load_config(name).gains.tolist()
    text = Path("lab.toml").read_text(encoding="utf-8")
    assert text.startswith("# ")
    assert f"specshare run {name} " not in text


@pytest.mark.parametrize(
    ("arguments", "file", "source"),
    [
        ([], "mock.toml", "mock"),
        (["ideal"], "ideal.toml", "ideal"),
        (["."], "mock.toml", "mock"),
        (["new/lab.toml", "--from", "Ideal.toml"], "new/lab.toml", "ideal"),
    ],
)
def test_file_and_source_follow_from_each_other(cli, arguments, file, source):
    assert cli("init", *arguments, "--json").json == {"config": str(Path(file)), "from": source}


def test_nothing_is_overwritten(cli):
    Path("lab.toml").write_text("mine")
    refusal = cli("init", "lab.toml")
    assert (refusal.status, Path("lab.toml").read_text()) == (2, "mine")
    assert "it exists" in refusal.err


def test_a_misspelt_source_gets_a_suggestion(cli):
    assert "did you mean 'mock'" in cli("init", "--from", "mok").err


def test_the_list_says_what_each_holds(cli):
    about = cli("init", "--list", "--json").json["configs"]
    assert about["pluto-pair"].startswith("Two ADALM-Plutos")
    assert all(about.values())
