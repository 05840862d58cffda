"""Vehicles, kinds of move, stops left out, partial plans and sequences, as the command line shows and stores them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from cli.harness import QUICK

TOYS = ("--load", Path(__file__).with_name("toys.py"))
SOLVE = (*TOYS, *QUICK[:-1], 3000, "--threads", 1)
SMALL = ("--layers", 1, "--width", 4, "--edge-width", 4, "--epochs", 1, "--threads", 1)

# Van 7 goes from 10 to 11, and must reload between its two stops. Only truck 3 has room for 14, and stays there.
# Nobody goes as far as 15.
VAN = {"name": "van", "count": [7, 8], "capacity": [5, 5], "end": 1, "fixed": 50, "reloads": True}
TRUCK = {"name": "truck", "count": [3], "capacity": [9, 9], "start": 1, "end": None, "fixed": 5, "rate": 2}
YARD = {
    "points": [[0, 0], [40, 0], [0, 10], [20, 0], [40, 30], [0, 500]],
    "loads": [[0, 0], [0, 0], [4, 1], [1, 5], [9, 9], [1, 1]],
    "penalties": [0, 0, math.inf, math.inf, math.inf, 25],
    "fleet": [VAN, TRUCK],
}
TIGHT = YARD | {"fleet": [VAN | {"count": [7], "reloads": False}, TRUCK], "penalties": [math.inf] * 5 + [25]}
WALK = {"points": [[0, 0], [30, 0], [0, 40]], "penalties": [0, 3, 4], "longest": 500}
SHOP = {"durations": [[0, 0], [5, 5], [1, 2], [3, 3]], "names": ["start", "paint", "cut", "weld"]}


def toy(name, kind, data):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"TOY {kind} {json.dumps(data)}")
    return name


def facts(record):
    keys = ("vehicles", "routes", "kinds", "costs", "lengths")
    return sorted(zip(*(record[key] for key in keys), strict=True)), record["unserved"], record["penalties"]


FACTS = [
    (3, [11, 14], [None, "truck"], 65, 30),
    (7, [10, 12, 10, 13, 11], [None, "van", None, "reload", None], 110, 60),
]


def test_the_json_has_vehicles_kinds_costs_and_the_stops_left_out(cli):
    done = cli("solve", toy("a.toy", "YARD", YARD), *SOLVE, "--json")
    assert (done.status, done.record["cost"], facts(done.record)) == (0, 200, (FACTS, [15], [25]))
    assert "partial" not in done.record


def test_unserved_is_there_wherever_it_is_allowed_and_only_there(cli):
    assert (
        cli("solve", toy("a.toy", "WALK", WALK | {"penalties": [0, 99, 99]}), *SOLVE, "--json").record["unserved"] == []
    )
    assert cli("solve", "cross.vrp", *QUICK, "--json").record.keys().isdisjoint(["unserved", "vehicles", "kinds"])


@pytest.mark.parametrize("name", ["b.sol", "b.csv", "b.json"])
def test_a_saved_solution_verifies_with_the_same_facts_and_is_a_warm_start(cli, name):
    assert cli("solve", toy("a.toy", "YARD", YARD), *SOLVE, "-o", name).status == 0
    assert facts(cli("verify", "a.toy", name, *TOYS, "--json").record) == (FACTS, [15], [25])
    again = cli("solve", "a.toy", *SOLVE, "--beam-size", 1, "--rounds", 0, "--initial", name, "--json")
    assert again.record["cost"] == 200


def test_verify_prints_the_plan_with_the_vehicles_of_the_file(cli):
    Path("b.sol").write_text("Route #3: 4\nRoute #7:\nRoute #8: 2 0 3\nCost 200\n")
    assert cli("verify", toy("a.toy", "YARD", YARD), "b.sol", *TOYS).out.splitlines() == [
        "b.sol: valid, cost 200, rounding nint",
        "",
        "route  vehicle  stops  cost",
        "    1        3      1    65  stop  11     14",
        "                             kind      truck",
        "    2        8      2   110  stop  10   12  10      13  11",
        "                             kind      van      reload",
        "",
        "1 left out, at a penalty of 25",
        "     stop     15",
        "     penalty  25",
    ]


def test_routes_have_no_cost_of_their_own_where_those_do_not_add_up(cli):
    Path("b.sol").write_text("Route #3: 4\nRoute #7: 2 0 3\n")
    command = ("verify", toy("a.toy", "YARD", YARD), "b.sol", *TOYS, "--plugin", "longest")
    record = cli(*command, "--json").record
    assert (record["cost"], "costs" in record) == (110 + 25, False)
    assert cli(*command).out.splitlines()[2].split() == ["route", "vehicle", "stops"]


@pytest.mark.parametrize(
    ("solution", "cause"),
    [
        ("Route #7: 4\nRoute #8: 2 0 3", "the van has no room for node 14"),
        ("Route #3: 4\nRoute #8: 2", "node 13 is never visited"),
        ("Route #3: 4\nRoute #8: 2 1 3", "the way to node 13 fits no kind of move"),
    ],
)
def test_verify_finds_the_fault_in_a_plan(cli, solution, cause):
    Path("b.sol").write_text(solution)
    done = cli("verify", toy("a.toy", "YARD", YARD), "b.sol", *TOYS)
    assert (done.status, cause in done.out) == (1, True)


@pytest.mark.parametrize("name", ["b.sol", "b.tour", "b.csv", "b.json"])
def test_a_solution_without_routes_is_a_solution(cli, name):
    done = cli("solve", toy("a.toy", "WALK", WALK), *SOLVE, "-o", name, "--plot", "a.png")
    assert (done.status, done.out.splitlines()[2:5]) == (0, ["no routes", "", "2 left out, at a penalty of 7"])
    record = cli("verify", "a.toy", name, *TOYS, "--json").record
    assert [record[key] for key in ("status", "cost", "routes", "unserved")] == ["feasible", 7, [], [11, 12]]
    assert cli("solve", "a.toy", *SOLVE, "--initial", name, "--json").record["cost"] == 7


def test_a_wrong_cost_is_found_without_routes_too(cli):
    Path("b.sol").write_text("Route #1:\nCost 7.5\n")
    assert "the routes cost 7 with rounding nint" in cli("verify", toy("a.toy", "WALK", WALK), "b.sol", *TOYS).out


def test_a_batch_stores_and_reuses_the_plans(cli):
    toy("in/a.toy", "YARD", YARD), toy("in/b.toy", "WALK", WALK), toy("in/c.toy", "SHOP", SHOP)
    first, again = (cli("solve", "in", *SOLVE, "-o", "out/", "--json") for _ in range(2))
    assert again.records == [record | {"reused": True} for record in first.records]
    assert cli("solve", "in", *SOLVE, "--initial", "out", "--json").column("cost") == [200, 7, 24]
    assert "2 left out" in cli("solve", "in", *SOLVE, "-o", "out/").out.splitlines()[2]


# A beam of one proves nothing, so the search cannot know that there is no solution.
UNSOLVED = (*TOYS, *QUICK[:-1], 1, "--rounds", 20, "--threads", 1)


def tight():
    more = {"points": [[step, 9] for step in range(9)], "loads": [[1, 1]] * 9, "penalties": [math.inf] * 9}
    return toy("a.toy", "YARD", TIGHT | {key: TIGHT[key] + values for key, values in more.items()})


def test_a_partial_plan_is_shown_but_never_passes_for_a_solution(cli):
    done = cli("solve", tight(), *UNSOLVED, "-o", "out/", "--json")
    record = done.record
    assert (done.status, record["status"], record["cost"], record["routes"]) == (1, "not_found", None, [])
    visited = [node for route in record["partial"] for node in route if node > 11]
    assert visited and sorted(visited + record["unserved"]) == list(range(12, 25))
    assert None in record["penalties"] and "costs" not in record
    assert list(map(len, record["kinds"])) == list(map(len, record["partial"]))
    assert [path.name for path in Path("out").iterdir()] == ["a.json"]
    for command in (("verify", "a.toy", "out/a.json", *TOYS), ("solve", "a.toy", *SOLVE, "--initial", "out")):
        refused = cli(*command)
        assert (refused.status, "only a partial plan" in refused.err) == (2, True)


def test_a_partial_plan_is_printed_and_drawn_but_not_written(cli):
    Path("b.sol").write_text("Route #1: 1")
    done = cli("solve", tight(), *UNSOLVED, "-o", "b.sol", "--plot", "a.svg", "--panel=routes", "--panel=progress")
    assert (done.status, Path("b.sol").read_text()) == (1, "Route #1: 1")
    assert "NO SOLUTION" in done.out and "required" in done.out and "left as it was" in done.err
    assert "NO SOLUTION" in Path("a.svg").read_text()


def test_a_sequence_is_printed_without_distances(cli):
    lines = cli("solve", toy("a.toy", "SHOP", SHOP), *SOLVE, "-o", "b.tour").out.splitlines()
    table = ["", "sequence  items  cost", "       1      3    24  item  cut  weld  paint"]
    assert lines[:4] == ["a (shop): optimal, cost 24", *table]
    assert cli("verify", "a.toy", "b.tour", *TOYS).out.splitlines() == ["b.tour: valid, cost 24", *table]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (("solve", "a.toy", "--plot", "a.png"), "--plot needs coordinates"),
        (("heatmap", "a.toy", "-o", "a.npy"), "shop has no distances"),
        (("generate", "--plugin", "shop", "-o", "data"), "data of their own (durations)"),
        (("train", "a.toy", "-o", "a.safetensors"), "needs its features()"),
    ],
)
def test_what_a_sequence_cannot_have_is_refused(cli, command, cause):
    Path("a.tour").write_text("TOUR_SECTION\n10 11 12 13\n")
    toy("a.toy", "SHOP", SHOP)
    done = cli(*command, *TOYS)
    assert (done.status, cause in done.err) == (2, True)


@pytest.mark.parametrize(("kind", "data", "label"), [("YARD", YARD, "a.sol"), ("WALK", WALK, "a.tour")])
def test_labels_are_adopted_and_trained_on(cli, kind, data, label):
    cost = cli("solve", toy("data/a.toy", kind, data), *SOLVE, "-o", "known/", "--json").record["cost"]
    assert cli("label", "data", *TOYS, "--solutions", "known", "--json").record["cost"] == cost
    assert cli("verify", "data/a.toy", f"data/{label}", *TOYS, "--json").record["cost"] == cost
    assert cli("train", "data", *TOYS, "-o", "a.safetensors", *SMALL).status == 0
    assert cli("heatmap", "data/a.toy", *TOYS, "--checkpoint", "a.safetensors", "-o", "a.npy").status == 0
    assert np.load("a.npy").shape == (len(data["points"]),) * 2
