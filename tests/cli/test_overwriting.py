"""Nothing is overwritten but a plan, and a reference only by one that is as good."""

import json
import os
import shutil
import stat
import sys
from pathlib import Path

import numpy as np
import pytest

import dpframe
from cli.harness import CVRP, QUICK
from planning import write_workbook

ORDERS = ("orders.csv", "--fleet", "vans.csv", *QUICK)
BEST = "Route #1: 0 1\nRoute #2: 3 4\nCost 100\n"
WORSE = "Route #1: 0 3\nRoute #2: 1\nRoute #3: 4\n"
OTHERS = {
    "orders-sorted.csv": None,
    "three-vans.csv": None,
    "steps.json": None,
    "routed.csv": "route,stop,id,lat,lon\n1,0,7,52,5\n1,1,8,52,6\n",
    "assigned.csv": "id,name,route\n7,Bakery,1\n8,Cafe,1\n",
    "demands.csv": "route,stop,id,name,demand\n1,0,D,Depot,0\n1,1,A,A,5\n",
    "weights.csv": "route,stop,id,name,weight (kg)\n1,0,D,Depot,0\n1,1,A,A,5\n",
    "kinds.csv": "route,stop,id,kind\n1,0,D,depot\n1,1,A,delivery\n",
    "addresses.csv": "route,stop,id,address\n1,0,D,1 Quay\n1,1,A,2 Hill\n1,2,D,1 Quay\n",
    "lines.csv": "id,name,route\n7,Mill,1\n7,Shop,1\n8,Cafe,2\n",
    "log.json": '{"code": 200, "error": "my log"}',
    "fault.json": '{"code": 2, "error": "my log", "host": "a"}',
    "reply.json": '{"code": 0, "routes": [{"path": "/"}]}',
    "status.json": '{"status": "ok", "cost": 5, "routes": []}',
    "points.json": '{"routes": [[5.1, 52.0]]}',
    "notes.sol": "Route 1: call Bob\n",
    "depots.geojson": '{"type": "FeatureCollection", "features": [{"properties": {"kind": "depot", "name": "A"}}]}',
    "missed.geojson": '{"type": "FeatureCollection", "features": [{"properties": {"kind": "unserved"}}]}',
    "roads.json": '{"code": "Ok", "routes": [{"distance": 4}]}',
    "broken.json": '{"routes": [',
    "instance.sol": CVRP,
    "matrix.sol": "0 1\n1 0\n",
    "zones.geojson": '{"type": "FeatureCollection", "features": [{"properties": {"kind": "route"}}]}',
    "index.html": "<!doctype html><p>Ours</p>",
    "damaged.xlsx": "PK",
}


@pytest.fixture(autouse=True)
def plans(cli):
    shutil.copytree(Path(__file__).parent / "plans", ".", dirs_exist_ok=True)


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr("dpframe.search.solver.run", lambda *_, **__: pytest.fail("it searched"))


def refused(cli, path, *arguments):
    before, done = Path(path).read_bytes(), cli(*arguments)
    assert (done.status, Path(path).read_bytes()) == (2, before)
    return done.err


@pytest.mark.parametrize("option", ["-o", "--also"])
@pytest.mark.parametrize("name", OTHERS)
def test_a_file_that_is_no_plan_is_refused(cli, no_search, name, option):
    if OTHERS[name]:
        Path(name).write_text(OTHERS[name])
    assert f"{name}: the file is no plan or solution" in refused(cli, name, "solve", *ORDERS, option, name)


def test_a_shells_expansion_of_the_output_costs_no_orders(cli, no_search):
    assert "is no plan" in refused(cli, "orders.csv", "solve", "-o", "orders.csv", "orders-sorted.csv")


def test_the_other_outputs_are_guarded_too(cli, no_search):
    write_workbook("book.xlsx", {"Summary": [["vehicle", "stops"]], "Orders": [["name", "x", "y"]]})
    assert "is no plan" in refused(cli, "book.xlsx", "solve", *ORDERS, "-o", "book.xlsx")
    Path("logo.svg").write_text("<svg/>")
    assert "is no plot" in refused(cli, "logo.svg", "solve", "box.tsp", "--plot", "logo.svg")
    np.save("roads.npy", np.full((4, 4), 30, np.float32))
    assert "is no heatmap" in refused(cli, "roads.npy", "heatmap", "box.tsp", "-o", "roads.npy")
    Path("cross.sol").write_text(BEST)
    assert "not overwritten" in refused(cli, "orders.csv", "train", "cross.vrp", "-o", "orders.csv")
    Path("box.alt2.tour").write_text("notes")
    assert "is no plan" in refused(cli, "box.alt2.tour", "label", "box.tsp", "--keep", 2)


def test_what_standard_input_reads_is_refused(cli, no_search, monkeypatch):
    with open("plan.csv") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert "read from standard input" in refused(cli, "plan.csv", "solve", "-", "-o", "plan.csv")


def test_every_output_may_replace_an_earlier_one_or_an_empty_file(cli):
    names = [f"out.{suffix}" for suffix in ("sol", "csv", "json", "xlsx", "geojson", "html")]
    also = [word for name in [*names, "bram-and-chris.csv", "plan.csv"] for word in ("--also", name)]
    Path("orders.csv").write_text(Path("orders.csv").read_text() + "SO-5,Młyn,52,5,900,\n", encoding="utf-8")
    for name in names:
        Path(name).touch()
    for picture in ("out.png", "out.svg") * 2:
        assert cli("solve", *ORDERS, *also, "--plot", picture).status == 0
    assert "SO-5" in Path("plan.csv").read_text(encoding="utf-8")
    assert [cli("heatmap", "box.tsp", "--heatmap", "distance", "-o", "heat.npy").status for _ in range(2)] == [0, 0]


def test_a_plan_without_routes_may_be_replaced(cli):
    Path("vans.csv").write_text("driver,capacity (kg)\nAnna,5\n")
    also = [word for suffix in ("sol", "csv", "json", "xlsx", "geojson") for word in ("--also", f"out.{suffix}")]
    assert [cli("solve", *ORDERS, *also).status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("name", ["response.json", "response"])
def test_a_response_goes_to_its_file_and_so_does_a_failure(cli, name):
    done = cli("solve", "steps.json", *QUICK, "--format", "vroom", "-o", name)
    assert (done.status, done.out, json.loads(Path(name).read_text())["summary"]["cost"]) == (0, "", 1200)
    Path("steps.json").write_text('{"jobs": []}')
    done = cli("solve", "steps.json", *QUICK, "--format", "vroom", "-o", name)
    assert (done.status, done.record["code"], Path(name).read_text()) == (2, 2, done.out)


@pytest.mark.parametrize("limit", [("--capacity", 7), ("--capacity", 20), ("--vehicles", 1)])
@pytest.mark.parametrize("output", ["cross.sol", "./"])
def test_a_run_under_other_limits_leaves_the_reference(cli, output, limit):
    assert cli("solve", "cross.vrp", *QUICK, "-o", output).status == 0
    before = Path("cross.sol").read_bytes()
    done = cli("solve", "cross.vrp", *QUICK, *limit, "-o", output)
    assert Path("cross.sol").read_bytes() == before
    assert done.status == 1 or "cross.sol holds a better solution" in done.err


def test_a_reference_gives_way_only_to_a_solution_that_is_as_good(cli, monkeypatch):
    Path("worse.sol").write_text(WORSE)
    Path("cross.sol").write_text(BEST)
    with monkeypatch.context() as patch:
        patch.setattr("dpframe.search.anytime.search", lambda *_: None)
        done = cli("solve", "cross.vrp", "--engine", "tensor", "--initial", "worse.sol", "-o", "cross.sol", "--json")
    assert (done.status, done.record["cost"] > 100, Path("cross.sol").read_text()) == (0, True, BEST)
    for poor in (WORSE, "Route #1: 1\nCost 1\n"):
        Path("cross.sol").write_text(poor)
        assert cli("solve", "cross.vrp", *QUICK, "-o", "cross.sol").status == 0
        assert "Cost 100" in Path("cross.sol").read_text()


def test_a_worse_solution_under_another_ending_does_not_hide_the_reference(cli):
    assert cli("solve", "box.tsp", *QUICK, "-o", "box.opt.tour").status == 0
    Path("box.sol").write_text("Route #1: 3 1 2\n")
    assert cli("solve", "box.tsp", *QUICK, "--json").record["reference"] == {"file": "box.opt.tour", "cost": 140}


def test_the_reference_of_another_instance_is_refused(cli, no_search):
    Path("cross.sol").write_text(BEST)
    assert "the solution beside cross.vrp" in refused(cli, "cross.sol", "solve", "box.tsp", "-o", "cross.sol")


def test_a_write_is_synced_before_its_rename_and_the_folder_after_it(tmp_path, monkeypatch):
    synced, path = [], tmp_path / "a"
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((stat.S_ISDIR(os.fstat(file).st_mode), path.exists())))
    dpframe.write_atomically(path, "new")
    assert (synced, path.read_text()) == ([(False, False), (True, True)], "new")
