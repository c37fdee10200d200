"""The tutorial's commands, as they stand there, and the manual's links."""

import re
import shlex
import stat
from pathlib import Path

import pytest

from factory.cli.main import main
from tests.support import PRODUCTS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
def test_the_tutorial_runs_from_an_empty_folder(hawaii_mirror, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, printed = (ROOT / "docs/tutorial.md").read_text(), {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, {})
            continue
        for _, verb, *words in map(shlex.split, block.splitlines()):
            status = main([verb, *words, *([hawaii_mirror] if verb == "fetch" else [])])
            printed[verb], told = capsys.readouterr()
            assert status == 0, told
    for product in PRODUCTS:
        assert len(list(Path("products/hawaii/v01.0", product).glob("*/*.nc"))) == 730
    assert "resampling.method" in printed["diff"] and "holds exactly this" in printed["explain"]
    assert all(Path(name).exists() for name in re.findall(r"(?:to=|`(?=products/))([^\s`]+)", text))
    assert not Path("products/releases/hawaii/v01.0/recipe.yaml").stat().st_mode & stat.S_IWUSR


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_of_the_manual_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
