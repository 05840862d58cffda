"""Solution files for problems with vehicles that differ, kinds of move, and stops that may be left out."""

import contextlib
import json
import random
import re

import numpy as np
import pytest

import saving
from dpframe import InputError, Instance, InvalidSolution, Kind, Text
from dpframe.model.moves import USUAL_KINDS, Moves
from dpframe.model.verification import completed
from oracles import length

INSTANCE = Instance(np.zeros((8, 8)), ids=(4, 1, 2, 3, 5, 6, 7, 8))
PLAIN = Instance(np.zeros((8, 8)))
ON_THE_WAY = [Kind("direct"), Kind("=Route, break"), Kind("reload", start=0)]
ON_THE_WAY += [Kind("charge", start=2), Kind("fast  charge", start=2)]
FLEETS = {
    "one tour": [],
    "one kind": [Kind("van", begins_route=True, vehicles=3)],
    "one open kind": [Kind("van", begins_route=True, start=1, end=None)],
    "mixed": [
        Kind("van", begins_route=True, vehicles=2),
        Kind("lorry", begins_route=True),
        Kind("ferry", begins_route=True, start=1, end=0, vehicles=1),
        Kind("bike", begins_route=True, start=1, end=None, vehicles=2),
    ],
    "named": [Kind("van", begins_route=True, vehicles=(70, 0)), Kind("bike", begins_route=True, end=1, vehicles=(5,))],
}
MIXED = Moves(8, ON_THE_WAY + FLEETS["mixed"], np.ones(8))


def drawn(moves, rng):
    stops, routes = rng.sample(moves.stops.tolist(), rng.randint(0, len(moves.stops))), []
    idle = [kind for kind in moves.beginning for _ in range(min(moves.kinds[kind].limit, 2))]
    rng.shuffle(idle)
    while stops:
        count = rng.randint(1, len(stops)) if len(idle) > 1 else len(stops)
        kinds = [rng.randrange(len(ON_THE_WAY)) for _ in range(count)]
        routes.append(moves.spell(stops[:count], [idle.pop(), *kinds[1:]] if idle else kinds))
        stops = stops[count:]
    return routes


def whole(routes):
    return sorted((list(route), route.kinds) for route in routes)


def read(content, moves=MIXED, instance=PLAIN):
    return saving.read_solution(Text(content, "a"), instance, moves)


@pytest.mark.parametrize(
    ("suffix", "fleet"), [(".tour", "one tour"), *((suffix, fleet) for suffix in (".sol", ".csv") for fleet in FLEETS)]
)
def test_every_choice_survives_a_round_trip(suffix, fleet):
    moves, rng = Moves(8, ON_THE_WAY + FLEETS[fleet], np.ones(8)), random.Random(0)
    for _ in range(150):
        routes = drawn(moves, rng)
        back = read(saving.format_solution(suffix, INSTANCE, routes, 5, moves=moves), moves, INSTANCE)
        again = completed(moves, back.routes)
        assert whole(again) == whole(routes)
        driven = [sorted(zip(each, moves.vehicles(each), strict=False)) for each in (again, routes)]
        assert driven[0] == driven[1]


@pytest.mark.parametrize("suffix", saving.SOLUTION_SUFFIXES)
@pytest.mark.parametrize("routes", [[], [[0, 5, 2, 0]]])
def test_stops_may_be_left_out_under_the_usual_kinds(suffix, routes):
    moves = Moves(8, USUAL_KINDS[:1], np.ones(8))
    assert read(saving.format_solution(suffix, PLAIN, routes, 5, moves=moves), moves).routes == routes


def test_a_sol_has_a_line_for_each_vehicle_and_a_comment_for_what_nodes_do_not_say():
    moves = Moves(8, ON_THE_WAY + FLEETS["named"], np.ones(8))
    routes = [moves.spell([3, 4, 5], [5, 2, 1]), moves.spell([6, 7], [6, 4])]
    assert saving.format_solution(".sol", PLAIN, routes, 9, moves=moves).splitlines() == [
        *("Route #0:", "Route #5: 6 2 7", "Route #70: 3 0 4 5", "Cost 9"),
        *("# dpframe kind 5 =Route, break", "# dpframe kind 7 fast charge"),
    ]


def test_a_kinds_accents_may_be_encoded_either_way():
    moves = Moves(8, [Kind("direct"), Kind("caf\u00e9")])
    assert read("Route #1: 3 4\n# dpframe kind 4 cafe\u0301", moves).routes[0].kinds == (0, 1)


def test_a_tour_refuses_a_fleet():
    with pytest.raises(InputError, match=r"no place for vehicles.*use \.sol"):
        saving.format_solution(".tour", PLAIN, [MIXED.spell([3], [5])], 1, moves=MIXED)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Route #1: 0 3 0 4 0", ([0, 3, 0, 4, 0], (5, 2))),
        ("route,id\n1,1\n1,3\n1,0", ([1, 3, 0], (7,))),
        ("route,id\n1,1\n1,3", ([1, 3], (8,))),
        ("Kind;Id;Route\nLORRY;3;1\n;4;1\n;5;Unserved", ([0, 3, 4, 0], (6, 0))),
        ('{"routes": [[3]], "vehicles": [9]}', ([1, 3], (8,))),
    ],
)
def test_what_a_file_leaves_unsaid_is_inferred(content, expected):
    assert whole(read(content).routes) == [expected]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Route #11: 3", "line 1: expected a vehicle of the fleet (1 to 10), got 11"),
        ("Route #1: 3\nRoute #1: 4", "line 2: vehicle 1 has a second route"),
        ("Route #1: 3 2 4", "line 1: the file does not say whether the move to stop 2 of a route is charge or fast"),
        ("Route #1: 3 4\n# dpframe kind 4 nap", "line 2: expected a kind of move (direct, "),
        ("Route #1: 3 4\n# dpframe kind 4", "line 2: expected a stop and the name of a kind"),
        ("Route #1: 3\n# dpframe kind 4 direct", "line 2: the kind direct is given for a node that is no stop"),
        ("Route #1: 3\n# dpframe kind 3 bike", "line 1: vehicle 1 is of the kind van, not bike"),
        ("Route #1: 3\n# dpframe kind 3 direct", "line 1: a route cannot begin with the kind direct"),
        ("route,id\n1,0\n1,3\n1,0", "line 2: the file does not say whether a route's vehicle is van or lorry"),
        ("route,id\n1,0\n1,3\n1,1", "line 2: no vehicle starts and ends where a route does"),
        ("route,id\n", "the file holds no routes, and no stops that are left out"),
        ("route,id\nnone,3", "line 2: expected a route's number or 'unserved', got 'none'"),
        ("route,id,vehicle\n1,3,1\n1,4,2", "line 3: route 1 has two vehicles, 1 and 2"),
        ("TOUR_SECTION\n1 4 5 -1", "line 2: the file does not say whether a route's vehicle is van or lorry"),
        ("TYPE : TOUR\nTOUR_SECTION\n", "line 2: the file holds no routes"),
        ('{"routes": [[3]], "vehicles": []}', "expected 'vehicles' to be as long as 'routes', got []"),
        ('{"routes": [[0, 3, 0]], "kinds": [["van"]]}', "expected 'kinds' to be shaped like 'routes'"),
        ('{"routes": [], "status": "not_found", "partial": [[3]]}', "the file holds no routes, only a partial plan"),
    ],
)
def test_a_fault_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=f"^a[,:] {re.escape(message)}"):
        read(content)


@pytest.mark.parametrize("suffix", [".sol", ".csv", ".json"])
def test_a_damaged_file_gives_routes_or_a_clear_error(suffix):
    rng, routes = random.Random(0), [MIXED.spell([3, 4, 5], [5, 2, 1]), MIXED.spell([6, 7], [8, 4])]
    record = {"routes": routes, "vehicles": [1, 9], "kinds": list(map(MIXED.kind_names, routes))}
    content = json.dumps(record) if suffix == ".json" else saving.format_solution(suffix, PLAIN, routes, 5, moves=MIXED)
    noise, survived = [*'\n ,:"#-[]0129', "", "null", "van", "9" * 400, "1e999"], 0
    for _ in range(1500):
        at = rng.randrange(len(content))
        with contextlib.suppress(InputError, InvalidSolution):
            completed(MIXED, read(content[:at] + rng.choice(noise) + content[at + rng.randrange(4) :]).routes)
            survived += 1
    assert 0 < survived < 1500


def moves_in(data):
    """The kinds of move of a problem that PyVRP has read."""
    kinds = [Kind("direct"), *(Kind(f"reload at {depot}", start=depot) for depot in range(data.num_depots))]
    for number, each in enumerate(data.vehicle_types()):
        ids = [int(index) + 1 for index in each.name.split(",")]
        kinds.append(
            Kind(f"type {number}", begins_route=True, start=each.start_depot, end=each.end_depot, vehicles=ids)
        )
    return Moves(data.num_locations, kinds, np.ones(data.num_locations))


TWO_DEPOTS = """DIMENSION: 6
VEHICLES: 4
CAPACITY: 2
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0\n2 100 0\n3 10 0\n4 20 0\n5 30 0\n6 90 0
DEMAND_SECTION
1 0\n2 0\n3 1\n4 1\n5 1\n6 1
VEHICLES_DEPOT_SECTION
1 2\n2 2\n3 1\n4 1
VEHICLES_RELOAD_DEPOT_SECTION
1 2\n2 2\n3 1\n4 1
DEPOT_SECTION
1\n2
EOF
"""


def test_pyvrp_reads_our_vehicles_and_reloads_and_skips_our_comments(tmp_path):
    pyvrp = pytest.importorskip("pyvrp")
    (tmp_path / "a.vrp").write_text(TWO_DEPOTS)
    data = pyvrp.read(tmp_path / "a.vrp")
    moves = Moves(6, [*moves_in(data).kinds, Kind("Route break")])
    routes = [moves.spell([2, 3, 4], [4, 5, 1]), moves.spell([5], [3])]
    saving.write_solution(tmp_path / "a.sol", Instance(np.zeros((6, 6))), routes, 120, moves=moves)
    theirs = pyvrp.read_solution(tmp_path / "a.sol", data)
    assert theirs.is_feasible()
    assert [(route.start_depot(), route.distance()) for route in theirs.routes()] == [(1, 20), (0, 100)]


@pytest.mark.parametrize("folder", ["hfvrp", "mdvrptw", "multi-trip", "site-dependent", "pcvrptw"])
def test_published_files_mean_to_us_what_they_do_to_pyvrp(instances, folder, tmp_path):
    pyvrp = pytest.importorskip("pyvrp")
    paths = sorted((instances / folder).glob("*.sol"))[:3]
    assert paths
    for path in paths:
        data = pyvrp.read(path.with_suffix(".vrp"), "round")
        instance, moves, theirs = Instance(data.distance_matrix(0)), moves_in(data), pyvrp.read_solution(path, data)
        routes = completed(moves, saving.read_solution(saving.load_text(path), instance, moves).routes)
        types = [route.kinds[0] - 1 - data.num_depots for route in routes]
        matrices = [data.distance_matrix(data.vehicle_type(each).profile) for each in types]
        ours = list(zip(types, map(length, matrices, routes), strict=True))
        assert ours == [(route.vehicle_type(), route.distance()) for route in theirs.routes()], path
        saving.write_solution(tmp_path / "a.sol", instance, routes, 1, moves=moves)
        assert pyvrp.read_solution(tmp_path / "a.sol", data) == theirs, path
