import json
from pathlib import Path

import pytest

from kit.installing import install


@pytest.mark.long
def test_a_new_plugin_installs_passes_its_checks_and_solves_its_example_compiled(cli, tmp_path):
    assert cli("new-plugin", "school-bus").status == 0
    python = install(tmp_path / "school-bus", tmp_path / "site")
    assert "gets the compiled engine, which agrees" in python("-m", "dpframe", "check", "school-bus", "--examples", 20)
    solve = ("solve", "school-bus/example.vrp", "--plugin", "school-bus", "--beam-size", 10_000, "--json")
    record = json.loads(python("-m", "dpframe", *solve))
    assert [record[key] for key in ("plugin", "status", "cost", "engine")] == ["school-bus", "optimal", 174, "compiled"]
    assert "2 passed" in python("-m", "pytest", "school-bus")


@pytest.mark.parametrize("name", ["none", "Problem", "my_bus2"])
def test_an_awkward_name_still_gives_a_problem_of_that_name(cli, name):
    assert cli("new-plugin", name).status == 0
    (module,) = Path(name).glob("*.py")
    listed = map(json.loads, cli("plugins", "--load", module, "--json").out.splitlines())
    assert ("problem", name) in [(entry.get("kind"), entry.get("name")) for entry in listed]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("../up", "expected a name"),
        ("2opt", "expected a name"),
        ("a b", "expected a name"),
        ("tsp", "already installed"),
        ("gcn", "already installed"),
        ("mine", "already exists"),
    ],
)
def test_a_bad_name_is_refused_and_nothing_is_written(cli, name, message):
    Path("mine").mkdir()
    Path("mine/README.md").write_text("kept")
    before = sorted(Path().rglob("*"))
    done = cli("new-plugin", name)
    assert done.status == 2
    assert message in done.err
    assert sorted(Path().rglob("*")) == before
    assert Path("mine/README.md").read_text() == "kept"


def test_checking_an_unknown_plugin_lists_the_known_ones(cli):
    done = cli("check", "nonesuch")
    assert done.status == 2
    assert "cvrp" in done.err
