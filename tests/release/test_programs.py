"""The programs that a release showed still run: the Python and the commands of its manual, and its examples."""

import json
import re
import runpy
import shlex
import shutil
import sys
import types
from pathlib import Path

import pytest

from cli.harness import QUICK

pytestmark = pytest.mark.long

HERE = Path(__file__).parent
RELEASE = HERE / "379ed20"
PAGES = {page.stem: page.read_text(encoding="utf-8") for page in sorted((RELEASE / "manual").iterdir())}
SMALLER = {
    "solve": ("--rounds", 1),
    "generate": ("--count", 2, "--nodes", 8),
    "label": ("--rounds", 1, "--jobs", 1),
    "train": ("--epochs", 1, "--validation", 0, "--threads", 1),
    "check": ("--examples", 10, "--kernels", 0),
}
"""The last of two values counts, so these make each command brief."""
ONLY_PARSED = ("--scheduler", "--solver pyvrp", "dpframe compile")
"""They need a cluster, an extra or minutes, as the recipes of the page on models do. Other tests run their like."""
COPIES = {
    "a.vrp": "data/cvrp/nazari-0-00000.vrp",
    "a.sol": "data/cvrp/nazari-0-00000.sol",
    "a.tsp": "data/tsp/uniform-0-00000.tsp",
    "problem.vrp": "data/cvrp/nazari-0-00000.vrp",
    "my-solutions": "data/cvrp",
    "vrptw-data": "data/vrptw",
    "vrp-data": "data/cvrp",
    "instances": "data/cvrp",
    "examples": "examples",
    "orders.xlsx": "examples/instances/orders.xlsx",
    "stops.csv": "examples/instances/stops.csv",
    "request.json": "plans/request.json",
    "orders.csv": "plans/text-ids.csv",
    "vehicles.csv": "plans/fleet.csv",
}
"""The files that the commands take for granted."""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", PAGES[page], re.MULTILINE | re.DOTALL)


def commands(page):
    """Each call of dpframe, from that word on, with the shell's variables put in."""
    script = "".join(blocks(page, "sh")).replace("\\\n", "")
    for name, value in re.findall(r'^(\w+)="(.*)"$', script, re.MULTILINE):
        script = script.replace(f"${name}", value)
    return re.findall(r"\bdpframe [^#;>\n]+", script)


def file_name(block):
    """A block that begins with a file name is that file."""
    named = re.match(r"# (\w+)\.py\n", block)
    return named and named[1]


@pytest.fixture
def files(cli):
    for name, source in COPIES.items():
        (shutil.copytree if (RELEASE / source).is_dir() else shutil.copy)(RELEASE / source, name)
    table = [[600 * abs(origin - to) for to in range(5)] for origin in range(5)]
    Path("table.json").write_text(json.dumps({"distances": table, "durations": table}))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_the_python_of_its_manual_runs(page, files, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    module = types.ModuleType("page")
    for name in filter(None, ["page", *map(file_name, blocks(page, "python"))]):
        monkeypatch.setitem(sys.modules, name, module)
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), vars(module))
    for name, test in list(vars(module).items()):
        if name.startswith("test_"):
            test()


def adapted(page, command):
    """The words of a command, for a test that installs nothing and has no shell."""
    words = shlex.split(command.replace(" - ", " request.json ").partition("<")[0])[1:]
    if page == "models" or any(mark in command for mark in ONLY_PARSED):
        return [*words, "--help"]
    if page == "tutorial" and "shuttle" in words and "--load" not in words:
        words += ["--load", "shuttle.py"]
    is_single_pass = "--beam-size" in words or "--solutions" in words
    return words if is_single_pass else [*words, *SMALLER.get(words[0], ())]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_the_commands_of_its_manual_run(page, files, cli):
    for block in filter(file_name, blocks(page, "python")):
        Path(f"{file_name(block)}.py").write_text(block, encoding="utf-8")
    if page == "spreadsheets":
        Path("stops.csv").write_text("name,x,y,Fracht,Halt,Created\nDepot,0,0,0,0,\nA,3,4,500,60,2024-03-05 09:30\n")
    for command in commands(page):
        done = cli(*adapted(page, command))
        assert done.status == (1 if "cost-only" in command else 0), f"{command}\n{done.out}{done.err}"


@pytest.mark.parametrize(
    ("plugin", "instance", "cost"),
    [
        ("3184e08/examples/dpframe_sop.py", "assembly.sop", 112),
        ("3184e08/examples/dpframe_scaffolded.py", "example.vrp", 174),
        ("379ed20/examples/dpframe_scaffolded.py", "example.vrp", 174),
        ("379ed20/examples/sop/dpframe_sop.py", "assembly.sop", 112),
        ("379ed20/examples/orienteering/dpframe_orienteering.py", "sights.oplib", 1093),
        ("379ed20/examples/jobshop/dpframe_jobshop.py", "workshop.txt", 73),
    ],
)
def test_its_example_problems_solve_compiled_at_the_cost_that_they_did(cli, plugin, instance, cost):
    path = HERE / plugin
    chosen = ("--load", path, "--plugin", path.stem.removeprefix("dpframe_"))
    record = cli("solve", path.with_name(instance), *chosen, "--beam-size", 10_000, "--json").record
    assert (record["cost"], record["engine"]) == (cost, "compiled")


@pytest.mark.parametrize("release", ["3184e08", "379ed20"])
def test_its_example_policy_and_its_example_test_run(cli, release):
    examples = HERE / release / "examples"
    record = cli(
        "solve", "cross.vrp", "--load", examples / "full_vehicles.py", *QUICK, "--policy", "full-vehicles", "--json"
    ).record
    assert (record["status"], record["cost"], record["policy"]) == ("optimal", 100, "full-vehicles")
    runpy.run_path(str(examples / "broken_dominance.py"))["test_the_rule_is_caught"]()
