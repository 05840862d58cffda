import importlib
import re
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.long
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


def test_the_reference_lists_only_public_names():
    sections = re.findall(r"^## `([\w.]+)`\n(.*?)(?=^## |\Z)", read(ROOT / "docs" / "api.md"), re.MULTILINE | re.DOTALL)
    assert len(sections) > 5
    for module, section in sections:
        names = re.findall(r"`(\w+)", " ".join(re.findall(r"^\| ([^|]+)", section, re.MULTILINE)))
        assert names
        assert set(names) - set(importlib.import_module(module).__all__) == set(), module


def prose(page):
    return re.sub(r"^```.*?^```$", "", read(page), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CHANGELOG.md", ROOT / "examples" / "README.md"], ids=lambda page: page.name
)
def test_links_lead_to_files_and_headings_that_exist(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_the_flags_in_the_commands_exist():
    text = "".join(map(read, PAGES))
    for command in ("solve", "verify", "compile", "check", "generate", "label", "train", "heatmap"):
        lines = " ".join(re.findall(rf"dpframe {command} ([^`#\n]*)", text))
        shown = subprocess.check_output([sys.executable, "-m", "dpframe", command, "--help"], text=True)
        assert set(re.findall(r"--[\w-]+", lines)) <= set(re.findall(r"--[\w-]+", shown))


def test_the_readme_links_to_every_page():
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in read(PAGES[0])] == []


def test_the_pages_that_the_source_names_exist():
    sources = [
        path for folder in ("src", "plugins") for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".in")
    ]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", read(path))}
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_table_that_a_benchmark_writes_has_its_place():
    results = "".join(map(read, (ROOT / "docs" / "results").glob("*.md")))
    scripts = "".join(map(read, (ROOT / "benchmarks").glob("*.py")))
    blocks = re.findall(r'page\.table\(\s*"(\w+)"', scripts)
    assert blocks
    assert [block for block in blocks if results.count(f"<!-- {block} -->") != 1] == []
