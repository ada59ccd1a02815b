"""The manual's examples work, and its links lead somewhere.

A page's `sh` and `python` blocks run in order, in a scratch folder with a copy of hw_configs/.
Its `python` blocks share their names. A `toml` block that starts with `# NAME.toml` is saved first.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    shutil.copytree(ROOT / "hw_configs", "hw_configs")
    names = {}
    for language, code in blocks(page):
        if language == "sh":
            subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True, timeout=600)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            tomllib.loads(code)
            if name := re.match(r"# ([\w-]+\.toml)\b", code):
                Path(name[1]).write_text(code, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", re.sub(r"`[^`]*`", "", prose))
    assert [target for target in targets if not (page.parent / target).exists()] == []
