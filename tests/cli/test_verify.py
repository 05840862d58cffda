import itertools
import math
from pathlib import Path

import numpy as np
import pytest

from cli.harness import QUICK, write_tsp

GOOD = "Route #1: 0 1\nRoute #2: 3 4\n"


def test_a_valid_solution_shows_its_cost_and_rounding(cli):
    Path("a.sol").write_text(GOOD + "Cost 100\n")
    done = cli("verify", "cross.vrp", "a.sol")
    assert (done.status, done.out) == (0, "a.sol: valid, cost 100, rounding nint\n")


@pytest.mark.parametrize(
    ("solution", "flags", "cause"),
    [
        ("Route #1: 0 1\nRoute #2: 3\n", (), "node 50 is never visited"),
        ("Route #1: 0 1 3 4\n", (), "capacity"),
        (GOOD, ("--vehicles", 1), "2 routes"),
        (GOOD + "Cost 99\n", (), "the routes cost 100 with rounding nint, but the file states 99"),
    ],
)
def test_an_invalid_solution_exits_with_1_and_the_reason(cli, solution, flags, cause):
    Path("a.sol").write_text(solution)
    done = cli("verify", "cross.vrp", "a.sol", *flags, "--json")
    assert (done.status, done.record["status"]) == (1, "invalid")
    assert cause in done.record["message"]


@pytest.mark.parametrize(("stated", "status"), [("158.07", 0), ("158.08", 0), ("158.1", 0), ("158.05", 1), ("159", 1)])
def test_a_stated_cost_may_be_rounded_or_cut_but_not_wrong(cli, stated, status):
    Path("a.sol").write_text(f"Route #1: 0 3\nRoute #2: 1\nRoute #3: 4\nCost {stated}\n")
    Path("cross.vrp").write_text(Path("cross.vrp").read_text().replace("50 0 30", "50 0 37.525"))
    done = cli("verify", "cross.vrp", "a.sol", "--rounding", "exact", "--json")
    assert (done.status, done.record["cost"]) == (status, pytest.approx(25 + 325**0.5 + 40 + 75.05))


def test_an_unreadable_solution_is_bad_input(cli):
    Path("a.sol").write_text("Route #1: 0 1\nRoute #2: 3 x\n")
    done = cli("verify", "cross.vrp", "a.sol", "--json")
    assert (done.status, done.record["message"]) == (2, "a.sol, line 2: expected a number, got 'x'")


FAR = "DIMENSION: 2\nCAPACITY: 5\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1000 1000\n"
FAR += "DEMAND_SECTION\n1 0\n2 1\n"


@pytest.mark.parametrize(("stated", "status"), [("2828.427002", 0), ("2828.4272", 0), ("2828.429", 1), ("2829", 1)])
def test_a_cost_may_be_stated_in_single_precision(cli, stated, status):
    Path("far.vrp").write_text(FAR)
    Path("far.sol").write_text(f"Route #1: 1\nCost {stated}\n")
    assert cli("verify", "far.vrp", "far.sol", "--rounding", "exact").status == status


@pytest.mark.parametrize("layout", ["scattered", "ring"])
def test_a_cost_may_be_summed_in_single_precision_but_not_be_wrong(cli, layout):
    rng, angles = np.random.default_rng(0), np.arange(900) * math.tau / 900
    ring = 1300 * np.column_stack([np.cos(angles), np.sin(angles)])
    points = (ring if layout == "ring" else rng.random((900, 2)) * 99).tolist()
    write_tsp("a.tsp", points)
    legs = [math.dist(*leg) for leg in itertools.pairwise([*points, points[0]])]
    sums = [float(sum(map(np.float32, order))) for order in (legs, legs[::-1], rng.permutation(legs))]
    assert all(abs(total - math.fsum(legs)) > 1e-3 for total in sums)
    for stated in [*sums, math.fsum(legs) * (1 + 3e-5), math.fsum(legs) - 1]:
        Path("a.sol").write_text(f"Route #1: {' '.join(map(str, range(1, 900)))}\nCost {stated:.6f}\n")
        assert cli("verify", "a.tsp", "a.sol", "--rounding", "exact").status == (stated not in sums)


@pytest.mark.parametrize("width", [40, 10**7 + 1, 10**11])
@pytest.mark.parametrize("error", [-1, 0, 1])
def test_a_whole_cost_is_exactly_right_at_any_size(cli, width, error):
    write_tsp("a.tsp", [(0, 0), (width, 0)])
    Path("a.sol").write_text(f"Route #1: 1\nCost {2 * width + error}\n")
    assert cli("verify", "a.tsp", "a.sol").status == abs(error)


@pytest.mark.parametrize(
    ("limit", "stated", "rounding"),
    [
        ("", "2828.427002", "exact"),
        ("", "2828.4", "trunc1"),
        ("", "2828.3", None),
        ("DISTANCE: 2828.1", "2828", "nint"),
    ],
)
def test_the_rounding_that_makes_a_solution_right_is_named(cli, limit, stated, rounding):
    Path("far.vrp").write_text(FAR + limit)
    Path("far.sol").write_text(f"Route #1: 1\nCost {stated}\n")
    done = cli("verify", "far.vrp", "far.sol", "--rounding", "exact" if limit else "auto", "--json")
    assert (done.status, done.record.get("matching_rounding")) == (1, rounding)
    assert (f"with --rounding {rounding} the routes are valid" in done.record["message"]) == bool(rounding)
    assert cli("verify", "far.vrp", "far.sol", "--rounding", rounding or "exact").status == (rounding is None)


@pytest.mark.parametrize(
    ("name", "rounding"),
    [
        ("homberger/C1_4_2", "trunc1"),
        ("cvrp-classic/CMT6", "exact"),
        ("cvrp-classic/B-n57-k7", None),
        ("cvrp-classic/E-n30-k3", None),
    ],
)
def test_published_costs_are_explained_by_a_rounding_unless_they_are_wrong(cli, instances, name, rounding):
    done = cli("verify", instances / f"{name}.vrp", instances / f"{name}.sol", "--json")
    assert (done.status, done.record.get("matching_rounding")) == (1, rounding)


@pytest.mark.parametrize(("stated", "status"), [(6828, 0), (6829, 1)])
def test_lkh_states_a_scaled_cost(cli, stated, status):
    nodes = "NODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 0\n"
    Path("a.tsp").write_text(f"DIMENSION: 3\nSALESMEN: 2\nEDGE_WEIGHT_TYPE: EXACT_2D\n{nodes}")
    Path("a.tour").write_text(f"COMMENT : Length = {stated}\nDIMENSION : 4\nTOUR_SECTION\n1\n2\n4\n3\n-1\nEOF\n")
    done = cli("verify", "a.tsp", "a.tour", "--json")
    assert (done.status, done.record["cost"]) == (status, 6.828)


@pytest.mark.parametrize(
    ("name", "content", "flags"),
    [
        ("box.sol", "4\n0 1 2 3\n", ()),
        ("box.sol", "4 4\n0 1 40\n1 2 50\n2 3 40\n3 0 50\n", ()),
        ("box.tour", "DIMENSION : 5\nTOUR_SECTION\n1 2 4 5 3 -1", ("--vehicles", 2)),
    ],
)
def test_other_solvers_files_are_verified_start_a_search_and_give_a_gap(cli, name, content, flags):
    Path(name).write_text(content)
    assert cli("verify", "box.tsp", name, *flags, "--json").record["cost"] == 180
    record = cli("solve", "box.tsp", "--initial", name, *flags, *QUICK, "--json").record
    assert (record["cost"], record["reference"]["cost"]) == (140, 180)


def test_columns_and_the_encoding_apply_as_in_solve(cli):
    Path("a.csv").write_bytes("name,x,y,Q7\nСклад,0,0,0\nМельница,3,4,2\nПричал,0,5,2\n".encode("cp1251"))  # noqa: RUF001
    Path("a.sol").write_text("Route #1: 1\n")
    done = cli("verify", "a.csv", "a.sol", "--column", "Q7=demand", "--capacity", 3, "--encoding", "cp1251", "--json")
    assert (done.record["plugin"], done.record["message"]) == ("cvrp", "node Причал is never visited")


def test_a_ranked_plan_shows_its_routes_costs_and_the_prizes_that_it_forgoes(cli):
    Path("prizes.vrp").write_text(
        "TYPE: PCVRP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 90 0\n"
        "PRIZE_SECTION\n1 0\n2 50\n3 7\nEOF\n"
    )
    Path("near.sol").write_text("Route #1: 1\n")
    command = ("verify", "prizes.vrp", "near.sol", "--objective", "balanced")
    record = cli(*command, "--json").record
    assert (record["cost"], record["costs"], record["penalty"]) == (17, [10], 7)
    assert "1 left out, at a penalty of 7" in cli(*command).out


LOOKALIKES = """
import dpframe
from dpframe.io import Listing, Walk, Writer

def read_sheet(text, instance, moves):
    if text.content.startswith("Sheet"):
        ids = [map(int, line.split(":")[1].split()) for _, line in list(text.lines())[1:]]
        return Listing([Walk([instance.ids.index(id_) for id_ in route]) for route in ids])

def read_api(text, instance, moves):
    if text.is_json and "tours" in text.json():
        return Listing([Walk(route) for route in text.json()["tours"]])

@dpframe.hookimpl
def dpframe_writers():
    return [Writer("sheet", print, ".sheet", read=read_sheet), Writer("api", print, read=read_api)]
"""


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.sheet", "Sheet\nRoute 1: 1 2\nRoute 2: 4 5\n"),
        ("a.json", '{"tours": [[1, 2], [3, 4]]}'),
        ("b.sheet", "Route #1: 0 1\nRoute #2: 3 4\n"),
    ],
)
def test_a_plugins_plan_is_read_although_it_looks_like_one_of_ours(cli, name, content):
    # The depot is third in order of id, so that ids and the places of a .sol differ.
    text = Path("cross.vrp").read_text()
    for old, new in [(10, 1), (20, 2), (40, 4), (50, 5), (30, 3)]:
        text = text.replace(f"\n{old} ", f"\n{new} ").replace(f"\n{old}\n", f"\n{new}\n")
    Path("cross.vrp").write_text(text)
    Path("plans.py").write_text(LOOKALIKES)
    Path(name).write_text(content)
    assert cli("verify", "cross.vrp", name, "--load", "plans.py", "--json").record["cost"] == 100
