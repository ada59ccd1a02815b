"""The manual's examples work, and its links lead somewhere. test_wheel.py follows the tutorial."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", PAGES[page])


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [
        page
        for page, text in PAGES.items()
        if re.search("(?m)^```(?!mermaid|$)", text) and page.stem != "tutorial"
    ],
    ids=lambda page: page.name,
)
def test_examples_run(page, follow, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    shutil.copytree(ROOT / "hw_configs", "hw_configs")
    follow(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    text = re.sub(r"`[^`]*`", "", prose(page))
    for path, heading in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = Path(os.path.normpath(page.parent / path)) if path else page
        assert target.exists()
        assert not heading or heading in anchors(target)


def test_the_readme_lists_every_page():
    readme = PAGES[ROOT / "README.md"]
    assert [page.name for page in list(PAGES)[1:] if f"(docs/{page.name})" not in readme] == []
