import io
import json
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest

import dpframe
from cli.harness import CVRP, QUICK, RAISES, rectangle, scattered, stage_plugin
from dpframe.search import solver

CONTRACT = [
    *("file", "name", "plugin", "status", "cost", "routes", "seconds", "search_seconds", "states"),
    *("engine", "policy", "heatmap", "beam_size", "rounding", "seed", "rounds"),
]
STOPS = "name,x,y,demand\nZürich,0,0,0\n東京,30,0,2\n=A1,30,40,3\n"


@pytest.fixture
def searches(monkeypatch):
    """The settings and keywords of each search."""
    calls, run = [], solver.run

    def noted(subject, plugin, settings, **given):
        calls.append(attrs.asdict(settings, recurse=False) | given)
        return run(subject, plugin, settings, **given)

    monkeypatch.setattr(solver, "run", noted)
    return calls


def test_json_has_the_contract_keys_and_the_ids_of_the_file(cli):
    done = cli("solve", "cross.vrp", *QUICK, "--seed", 7, "--json")
    record = done.record
    assert done.status == 0
    assert list(record)[: len(CONTRACT)] == CONTRACT
    expected = {"file": "cross.vrp", "name": "cross", "plugin": "cvrp", "status": "optimal", "cost": 100, "seed": 7}
    expected |= {"engine": "tensor", "policy": "cost", "beam_size": 50, "rounding": "nint", "rounds": None}
    assert {key: record[key] for key in expected} == expected
    assert sorted(sorted(route) for route in record["routes"]) == [[10, 20, 30, 30], [30, 30, 40, 50]]
    assert {(route[0], route[-1]) for route in record["routes"]} == {(30, 30)}
    assert sorted(record["lengths"]) == [40, 60]
    assert [max(loads) for loads in record["details"]["load"]] == [10, 10]
    assert record["seconds"] >= record["search_seconds"] > 0


def test_the_summary_shows_routes_loads_rounding_and_the_gap(cli):
    Path("cross.sol").write_text("Route #1: 0\nRoute #2: 1\nRoute #3: 3 4\nCost 120\n")
    lines = cli("solve", "cross.vrp", *QUICK).out.splitlines()
    assert lines[:2] == ["cross (cvrp): optimal, cost 100, rounding nint", "gap -16.67% to the cost 120 of cross.sol"]
    assert lines[3].split() == ["route", "stops", "length"]
    assert sorted(line.split()[1:5] for line in lines[4:8:2]) == [["2", "40", "stop", "30"], ["2", "60", "stop", "30"]]
    assert [line.split()[0] for line in lines[5:9:2]] == ["load", "load"]


def test_an_invalid_solution_beside_the_instance_gives_a_notice_and_no_gap(cli):
    Path("cross.sol").write_text("Route #1: 0 1 3 4\nCost 81\n")
    done = cli("solve", "cross.vrp", *QUICK, "--json")
    assert (done.status, done.record["cost"]) == (0, 100)
    assert "gap" not in done.record
    assert "no gap is shown: cross.sol" in done.err


def test_notices_go_to_standard_error_unless_quiet(cli):
    Path("tiny.tsp").write_text(Path("box.tsp").read_text().replace("40", "0.4").replace("30", "0.3"))
    loud, quiet = cli("solve", "tiny.tsp", *QUICK, "--json"), cli("solve", "tiny.tsp", *QUICK, "--json", "--quiet")
    (notice,) = dpframe.read("tiny.tsp").notices
    assert loud.err.count(f"note: {notice}") == 1
    assert (quiet.err, quiet.record["rounding"], quiet.record["cost"]) == ("", "exact", 1.4)
    assert notice in quiet.record["notices"]


def test_stop_names_are_kept_and_survive_an_ascii_terminal(cli, monkeypatch):
    Path("stops.csv").write_text(STOPS, encoding="utf-8")
    command = ("solve", "stops.csv", "--capacity", 5, *QUICK)
    assert sorted(cli(*command, "--json").record["names"][0]) == ["=A1", "Zürich", "Zürich", "東京"]
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", terminal)
    assert cli(*command).status == 0
    assert rb"Z\xfcrich" in terminal.buffer.getvalue()


def test_a_dash_reads_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CVRP.encode())))
    record = cli("solve", "-", *QUICK, "--json").record
    assert (record["file"], record["cost"]) == ("-", 100)


def test_plain_infeasibility_exits_with_1_and_is_explained(cli):
    done = cli("solve", "cross.vrp", "--capacity", 6, *QUICK, "--json", "-o", "out.sol")
    assert (done.status, done.record["status"], done.record["cost"]) == (1, "infeasible", None)
    assert "50" in done.record["message"]
    assert not Path("out.sol").exists()


def test_every_search_option_reaches_the_library(cli, searches):
    np.save("heat.npy", np.ones((5, 5)))
    flags = "--engine tensor --policy heat --heatmap heat.npy --knn 3 --no-dominance --threads 1 --seed 4 --beam-size 9"
    assert cli("solve", "cross.vrp", *flags.split(), "--json").record["heatmap"] == "heat.npy"
    expected = {"engine": "tensor", "policy": "heat", "heatmap": "heat.npy", "knn": 3, "dominance": False}
    expected |= {"threads": 1, "seed": 4, "beam_size": 9, "time_limit": None, "dense": False, "device": "cpu"}
    assert {key: searches[0][key] for key in expected} == expected


@pytest.mark.parametrize(("flags", "limit"), [((), 10), (("--time-limit", 30), 30)])
def test_the_time_limit_pays_for_reading(cli, searches, flags, limit):
    assert cli("solve", "box.tsp", *QUICK[:-2], *flags, "--json").record["status"] == "optimal"
    assert 0 < searches[0]["time_limit"] < limit


@pytest.mark.parametrize(
    ("instance", "name", "cost"),
    [
        ("cross.vrp", "a.sol", 100),
        ("cross.vrp", "a.csv", 100),
        ("cross.vrp", "a.json", 100),
        ("box.tsp", "a.tour", 140),
    ],
)
def test_a_saved_solution_verifies_and_serves_as_a_warm_start(cli, searches, instance, name, cost):
    assert cli("solve", instance, *QUICK, "-o", name).status == 0
    assert cli("verify", instance, name, "--json").record["cost"] == cost
    assert cli("solve", instance, *QUICK[:-1], 1, "--initial", name, "--json").record["cost"] == cost
    assert dpframe.verify(dpframe.read(instance), searches[1]["initial"]) == cost


def test_a_saved_json_result_is_versioned(cli):
    cli("solve", "box.tsp", *QUICK, "-o", "a.json")
    assert json.loads(Path("a.json").read_text())["format_version"] == 1


def test_an_invalid_warm_start_is_refused_in_the_ids_of_the_file(cli):
    Path("start.sol").write_text("Route #1: 0 1\nRoute #2: 3\n")
    done = cli("solve", "cross.vrp", *QUICK, "--initial", "start.sol")
    assert done.status == 2
    assert "start.sol: not a valid solution: node 50 is never visited" in done.err


@pytest.mark.parametrize(("name", "mark"), [("a.png", b"\x89PNG"), ("a.svg", b"<svg")])
def test_plot_writes_a_picture(cli, name, mark):
    panels = ("--panel", "routes", "--panel", "heatmap", "--panel", "progress") if name == "a.svg" else ()
    assert cli("solve", "cross.vrp", *QUICK, "--plot", name, *panels).status == 0
    picture = Path(name).read_bytes()
    assert mark in picture[:400]
    assert (b"best cost" in picture) == bool(panels)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.vrp", "absent.vrp: cannot be read (No such file or directory)"),
        ("cross.vrp --plugin nothing", "there is no problem named 'nothing'"),
        ("cross.vrp --policy nothing", "there is no policy named 'nothing'"),
        ("cross.vrp --heatmap absent.npy", "absent.npy: cannot be read"),
        ("cross.vrp --load absent.py", "absent.py: cannot be read"),
        ("cross.vrp --beam-size many", "--beam-size"),
        ("cross.vrp --beam-size 0", "--beam-size"),
        ("cross.vrp --no-such-flag", "--no-such-flag"),
        ("cross.vrp --jobs 2 --scheduler inproc://unused", "--jobs and --scheduler exclude each other"),
        ("cross.vrp -o absent/a.sol", "absent/a.sol: cannot be written"),
        ("cross.vrp -o box.tsp/results", "box.tsp/results: cannot be written"),
        ("cross.vrp -o a.txt", "a.txt: expected a folder or a file ending in"),
        ("cross.vrp -o a.tour", "a .tour file holds one route"),
        ("cross.vrp box.tsp -o a.sol", "2 instances need a folder"),
        ("matrix.csv -o matrix.csv", "the solution would overwrite the instance"),
        ("cross.vrp --plot a.gif", "a.gif: expected a picture ending in .png or .svg"),
        ("cross.vrp --plot absent/a.png", "absent/a.png: cannot be written"),
        ("cross.vrp box.tsp --plot a.png", "--plot draws one instance"),
        ("matrix.csv --plot a.png", "--plot needs coordinates"),
        ("cross.vrp --panel heatmap", "there is no --plot"),
    ],
)
def test_bad_input_is_refused_before_the_search_in_text_and_in_json(cli, searches, arguments, cause):
    Path("matrix.csv").write_text("0,1,2\n1,0,3\n2,3,0\n")
    text, as_json = cli("solve", *arguments.split()), cli("solve", *arguments.split(), "--json")
    assert (text.status, as_json.status, text.out, searches) == (2, 2, "", [])
    assert cause in text.err
    assert (as_json.record["status"], as_json.record["cost"]) == ("error", None)
    assert cause in as_json.record["message"]
    assert set(CONTRACT) <= set(as_json.record)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--plugin tsp", "the plugin cvrp can"),
        ("--knn 3 --dense", "choose one of"),
        ("--time-limit nan", "got nan"),
        ("--device nowhere", "'nowhere' is not usable"),
    ],
)
def test_options_that_the_library_refuses_exit_with_2(cli, flags, cause):
    done = cli("solve", "cross.vrp", *flags.split(), "--json")
    assert (done.status, done.record["status"]) == (2, "error")
    assert cause in done.record["message"]


def test_a_missing_extra_names_the_command_that_installs_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[plot]"' in cli("solve", "box.tsp", "--plot", "a.png").err
    assert 'pip install ".[dask]"' in cli("solve", "box.tsp", "--scheduler", "inproc://unused").err


def test_a_loaded_plugin_solves_and_its_printing_stays_out_of_the_json(cli, tmp_path):
    done = cli("solve", "box.tsp", *stage_plugin(tmp_path), *QUICK, "--json")
    assert (done.record["plugin"], done.record["cost"]) == ("staged", 140)
    assert "a plugin that talks" in done.err
    assert cli("solve", "box.tsp", "--plugin", "staged").status == 2


def test_a_fault_in_a_plugin_is_told_in_one_line(cli, tmp_path):
    done = cli("solve", rectangle("a.tsp", RAISES), *stage_plugin(tmp_path), *QUICK)
    assert done.status == 2
    assert "a fault in the plugin" in done.err
    assert "staged.py" in done.err
    assert "Traceback" not in done.err


def test_a_long_route_is_wrapped_to_the_terminal(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    table = [line for line in cli("solve", scattered("a.tsp", 50), *QUICK).out.splitlines() if " stop " in line]
    assert max(map(len, table)) <= 60
    stops = [int(stop) for line in table for stop in line.partition(" stop ")[2].split()]
    assert sorted(stops) == [1, *range(1, 61)]
