import importlib
import re
import shutil
from pathlib import Path

import pytest

from testbed.reference import REFERENCE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_examples(page):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL):
        exec(code, names)
    return names


@pytest.mark.parametrize("package", ["recon", "drivers", "simulator", "daemon"])
def test_the_listed_names_are_the_public_ones(package):
    section = (ROOT / "docs/python.md").read_text().split(f"## `thztomo.{package}`")[1]
    cells = re.findall(r"^\| (`.*?) \|", section.split("\n## ")[0], re.MULTILINE)
    listed = re.findall(r"`(\w+)`", " ".join(cells))
    module = importlib.import_module(f"thztomo.{package}")
    assert sorted(listed) == sorted(module.__all__)
    assert all(getattr(module, name) for name in listed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_examples_use_public_names(page):
    text = page.read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert not re.findall(r"from thztomo\.\w+\.\w+", text)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert not [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme]


def test_the_examples_reconstruct_and_judge_the_block(tmp_path, monkeypatch, capsys):
    for name in ("block-beam.npz", "block.part.toml"):
        shutil.copy(REFERENCE / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    run_examples("python.md")
    assert "body: n = 1.53" in capsys.readouterr().out
    Path("block.h5").rename("part.h5")
    # The drawing has no nominal values, so there is nothing to pass.
    assert run_examples("report.md")["verdict"].outcome == "inconclusive"
