import re
import shutil
import sys
import types
from pathlib import Path

import pytest

import dpframe

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(read(page))], ids=lambda page: page.name)
def test_the_python_on_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text, module = read(page), types.ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", module)
    for block in BLOCK.finditer(text):
        # A block that begins with a file name is that file, and later blocks may import it.
        if named := re.match(r"# (\w+)\.py\n", block[1]):
            monkeypatch.setitem(sys.modules, named[1], module)
        # Blank lines make a traceback point at the page's own line.
        exec(compile("\n" * text.count("\n", 0, block.start(1)) + block[1], page, "exec"), vars(module))
    for name, test in list(vars(module).items()):
        if name.startswith("test_"):
            test()


@pytest.mark.parametrize("name", ["dpframe", "dpframe.policies", "dpframe.testing", "dpframe.plots"])
def test_the_reference_lists_exactly_the_public_names(name):
    module = dpframe if name == "dpframe" else getattr(dpframe, name.removeprefix("dpframe."))
    (section,) = [part for part in read(ROOT / "docs" / "api.md").split("\n## ") if part.startswith(f"`{name}`\n")]
    assert sorted(re.findall(r"^\| `(\w+)", section, re.MULTILINE)) == sorted(module.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_that_exist(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", BLOCK.sub("", read(page)))
    assert [target for target in targets if not (page.parent / target).exists()] == []
