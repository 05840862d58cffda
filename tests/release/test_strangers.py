"""The plugins in ``strangers`` were written from the manual of 379ed20 alone, and no later change may touch them."""

import importlib
import itertools
import runpy
from pathlib import Path

import attrs
import pytest

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_vrp import Depot, Stop, Vehicle

FOLDER = Path(__file__).parent / "strangers"
EXACT = {"engine": "tensor", "policy": "cost", "beam_size": 5000, "threads": 1}
POINTS = [(0, 0), (10, 0), (20, 0), (0, 15), (0, 30)]


def stranger(name):
    return importlib.import_module(f"release.strangers.{name}")


def cheapest(problem, *, several_routes):
    """By the plugin's own check, of all orders, cut into routes in all ways."""
    costs, stops = [], range(1, problem.size)
    for order in itertools.permutations(stops):
        for cuts in itertools.product({False, several_routes}, repeat=len(stops) - 1):
            ends = [0, *itertools.compress(stops, cuts), len(stops)]
            try:
                costs.append(dpframe.verify(problem, [[0, *order[a:b], 0] for a, b in itertools.pairwise(ends)]))
            except dpframe.InvalidSolution:
                continue
    return min(costs)


def optimum(problem, **options):
    result = dpframe.solve(problem, **EXACT | options)
    assert result.status == "optimal"
    return result.cost


def test_plain_problems_with_closed_and_open_routes():
    plain, data = stranger("plain"), (dpframe.distance_matrix(POINTS, "nint"), [0, 4, 6, 3, 7], 10)
    assert (optimum(plain.Plain(*data)), optimum(plain.Shuttle(*data))) == (40 + 60, 20 + 30)


def test_sequences():
    sequences = stranger("sequences")
    latency = sequences.Latency(dpframe.distance_matrix(POINTS, "nint"))
    for problem in (latency, sequences.Tardy([0, 4, 2, 6, 3], [0, 1, 5, 2, 3], [0, 4, 3, 9, 5])):
        assert optimum(problem) == cheapest(problem, several_routes=False)


def test_pickups_and_deliveries_from_a_format_of_its_own(cli):
    rows = ["0 0 0 0 0 200 0 0 0", "1 10 0 6 0 99 1 0 2", "2 30 0 -6 0 99 1 1 0", "3 20 0 6 0 99 1 0 4"]
    Path("pairs.txt").write_text("\n".join(["2 10 1", *rows, "4 40 0 -6 0 99 1 3 0", ""]))
    chosen = ("--load", FOLDER / "pdptw.py", "--plugin", "pdptw", "--engine", "tensor", "--policy", "cost")
    record = cli("solve", "pairs.txt", *chosen, "--beam-size", 500, "--json").record
    assert (record["status"], record["cost"], record["routes"]) == ("optimal", 100, [[0, 1, 2, 3, 4, 0]])


def test_goods_from_an_argument_and_from_records():
    goods, vans, points = stranger("goods").Goods, [Vehicle(count=2)], [(10, 0), (11, 0), (12, 0)]
    marked = [Stop(at, data={"goods": kind}) for at, kind in zip(points, (1, 2, 1), strict=True)]
    assert optimum(goods([Depot((0, 0)), *map(Stop, points)], vans, goods=[0, 1, 2, 1])) == 46
    assert optimum(goods([Depot((0, 0)), *marked], vans)) == 46


def test_charging():
    """Out and back is 60, so the station at 20 is needed on the way."""
    day = (0, 1000)
    nodes = [Depot((0, 0)), Stop((30, 0), windows=day), Stop((20, 0), windows=day, prize=0)]
    result = dpframe.solve(stranger("charging").Ev(nodes, [Vehicle(hours=day)], battery=45), **EXACT)
    assert (result.cost, result.unserved) == (60, [])


def test_dial_a_ride():
    stops = [
        Stop((10, 0), pickup=1, deliver_at=3),
        Stop((20, 10), pickup=1, deliver_at=4),
        Stop((30, 0)),
        Stop((40, 10)),
    ]
    nodes = [Depot((0, 0)), *(attrs.evolve(stop, windows=(0, 500)) for stop in stops)]
    free, limited = (
        stranger("dial_a_ride").Darp(nodes, [Vehicle(capacity=3, hours=(0, 500))], ride=ride) for ride in (99, 21)
    )
    assert optimum(free) < optimum(limited) == pytest.approx(cheapest(limited, several_routes=False))


def test_a_neural_policy():
    problem, policies = Cvrp(dpframe.distance_matrix(POINTS, "nint"), [0, 4, 6, 3, 7], 10), stranger("neural_policy")
    for policy in (policies.make(16), policies.manual(8), policies.worst):
        assert optimum(problem, policy=policy) == 100


@pytest.mark.long
def test_a_separation_of_the_wrong_shape_is_named():
    with pytest.raises(dpframe.PluginError, match=r"separation: expected real numbers of shape \(30, 30\)"):
        runpy.run_path(str(FOLDER / "short_separation.py"))
