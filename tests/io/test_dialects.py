"""The dialects of TSPLIB that LKH-3 and OptaPlanner write, and coordinates that are not what a file claims."""

import math
import re

import numpy as np
import pytest

import dpframe
import saving
from dpframe import InputError, Text
from dpframe.io.tsplib.writer import format_instance

TIMED = """TYPE: CVRPTW
DIMENSION: 3
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_UNIT_OF_MEASUREMENT: sec
CAPACITY: 9
NODE_COORD_SECTION
40 52.09 5.11 YARD
7 52.37 4.9 'S-GRAVEN_(N)
19 51.92 4.48 OLD QUAY
EDGE_WEIGHT_SECTION
0.0 1.5 2.5
3.5 0.0 4.5
5.5 6.5 0.0
DEMAND_SECTION
40 0 100 900 0
7 4 200 300 30
19 5 400 500 60
DEPOT_SECTION
40
-1
EOF
"""


def read(content, **options):
    return saving.read_plain(Text(content, "a"), **options)


def points(weights, *rows, keys=""):
    body = "".join(f"{node} {row}\n" for node, row in enumerate(rows, 1))
    return f"DIMENSION: {len(rows)}\n{keys}EDGE_WEIGHT_TYPE: {weights}\nNODE_COORD_SECTION\n{body}"


@pytest.mark.parametrize(
    ("weights", "keys", "rows", "distance", "rounding"),
    [
        ("EXACT_2D", "", ("0 0", "1 2"), 2.236, "nint/1000"),
        ("EXACT_2D", "SCALE: 100\n", ("0 0", "1 2"), 2.24, "nint/100"),
        ("EXACT_3D", "", ("0 0 0", "1 1 1"), 1.732, "nint/1000"),
        ("FLOOR_2D", "", ("0 0", "2.5 1.5"), 2, "floor"),
        ("FLOOR_2D", "SCALE: 10\n", ("0 0", "2 3"), 3.6, "trunc1"),
        ("FLOOR_3D", "SCALE: 100\n", ("0 0 0", "1 1 2"), 2.44, "floor/100"),
        ("CEIL_3D", "", ("0 0 0", "1 1 2"), 3, "ceil"),
        ("CEIL_2D", "SCALE: 4\n", ("0 0", "1 1"), 1.5, "ceil/4"),
        ("EUC_2D", "SCALE: 10\n", ("0 0", "0.26 0"), 0.3, "nint/10"),
        ("MAN_2D", "SCALE: 10\n", ("0 0", "1.13 1.13"), 2.3, "nint/10"),
        ("TOR_2D", "GRID_SIZE: 100\n", ("1 98", "98 2"), 5, "nint"),
        ("TOR_3D", "", ("0 0 0", "999998 3 6"), 7, "nint"),
        # A degree of the equator is 111.3239 km on TSPLIB's sphere, and 111.3195 km on the spheroid.
        ("GEO", "SCALE: 10\n", ("0 0", "0 1"), 112.3, "geo/10"),
        ("GEOM", "", ("0 0", "0 0.5"), 55662, "geo"),
        ("GEO_MEEUS", "SCALE: 100\n", ("0 0", "0 0.30"), 55.66, "nint/100"),
        ("GEOM_MEEUS", "", ("0 0", "0 1"), 111319, "nint"),
        ("GEOM_MEEUS", "", ("12.5 7", "12.5 7"), 0, "nint"),
    ],
)
def test_lkhs_weight_types_give_distances_in_the_files_own_units(weights, keys, rows, distance, rounding):
    instance = read(points(weights, *rows, keys=keys))
    assert (instance.distance.tolist(), instance.rounding) == ([[0, distance], [distance, 0]], rounding)
    again = read(format_instance(instance))
    assert (again.distance.tolist(), again.rounding) == (instance.distance.tolist(), rounding)


def test_the_spheroid_has_the_known_length_from_the_equator_to_the_pole():
    assert read(points("GEOM_MEEUS", "0 0", "90 0")).distance[0, 1] == pytest.approx(10_001_966, abs=20)


def test_a_scale_rounds_a_matrix_and_leaves_times_and_limits_alone():
    content = "DIMENSION: 2\nSCALE: 10\nDISTANCE: 7\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n0 1.26\ninf 0\n"
    instance = read(content + "TIME_WINDOW_SECTION\n1 0 9\n2 1 8")
    assert (instance.distance.tolist(), instance.max_length) == ([[0, 1.3], [math.inf, 0]], 7)
    assert instance.windows.tolist() == [[0, 9], [1, 8]]
    assert read(content, rounding="exact").distance[0, 1] == 1.26


def test_a_chosen_rounding_replaces_the_scale():
    assert read(points("EXACT_2D", "0 0", "1 1"), rounding="exact").distance[0, 1] == math.sqrt(2)


def test_salesmen_are_vehicles_that_may_stay_at_home():
    instance = read(points("EUC_2D", "0 0", "3 4", keys="TYPE: CVRP\nSALESMEN: 2\nDEMAND_DIMENSION: 1\n"))
    assert (instance.vehicles, instance.demand) == (2, None)
    assert "at most 2 routes" in instance.notices[0]


def test_optaplanners_matrix_follows_its_lines_and_its_demands_carry_times():
    instance = read(TIMED)
    assert (instance.ids, instance.names) == ((40, 7, 19), ("YARD", "'S-GRAVEN_(N)", "OLD QUAY"))
    assert instance.distance.tolist() == [[0, 1.5, 2.5], [3.5, 0, 4.5], [5.5, 6.5, 0]]
    assert (instance.demand.tolist(), instance.service.tolist()) == ([0, 4, 5], [0, 30, 60])
    assert instance.windows.tolist() == [[100, 900], [200, 300], [400, 500]]
    assert (instance.unit, instance.coordinates[0].tolist()) == ("sec", [5.11, 52.09])


def test_any_other_matrix_follows_the_ids():
    instance = read(
        "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nNODE_COORD_SECTION\n2 0 0\n1 5 5\nEDGE_WEIGHT_SECTION\n0 3 4 0"
    )
    assert instance.distance.tolist() == [[0, 3], [4, 0]]
    assert "in the order of id" in instance.notices[0]


@pytest.mark.parametrize("named", [False, True])
def test_a_matrix_that_fits_the_coordinates_only_in_the_other_order_is_refused(named):
    rng = np.random.default_rng(0)
    places, listed = rng.integers(0, 100, (12, 2)), rng.permutation(12)
    roads = (np.linalg.norm(places[:, None] - places, axis=2) * rng.uniform(1.1, 1.5, (12, 12))).round()
    nodes = "\n".join(f"{node + 1} {places[node, 0]} {places[node, 1]} {'Farm' if named else ''}" for node in listed)

    def with_rows(order):
        rows = " ".join(map(str, roads[np.ix_(order, order)].flat))
        return f"DIMENSION: 12\nEDGE_WEIGHT_TYPE: EXPLICIT\nNODE_COORD_SECTION\n{nodes}\nEDGE_WEIGHT_SECTION\n{rows}"

    right, wrong = (listed, range(12)) if named else (range(12), listed)
    assert read(with_rows(right)).distance.tolist() == roads.tolist()
    with pytest.raises(InputError, match=r"line 16: the rows of EDGE_WEIGHT_SECTION must be .* but fit the coord"):
        read(with_rows(wrong))


def test_a_second_node_named_depot_is_no_customer():
    content = points("EUC_2D", "0 0 Depot 1", "3 4 Mill", "6 8 Depot 2")
    demands = "CAPACITY: 9\nDEMAND_SECTION\n1 0\n2 4\n3 {}\n"
    with pytest.raises(InputError, match="line 6: 'Depot 1' and 'Depot 2' are both named like depots"):
        read(content + demands.format(0))
    for settled in (demands.format(1), demands.format(0) + "DEPOT_SECTION\n1", "TYPE: TSP"):
        assert read(content + settled).ids == (1, 2, 3)


def test_a_node_without_a_name_is_called_by_its_id():
    assert read(points("EUC_2D", '0 0 "Old mill"', "3 4", "6 8 4th Street")).names == ("Old mill", "2", "4th Street")


def test_a_tour_inside_an_instance_is_left_aside():
    instance = read(points("EUC_2D", "0 0", "3 4") + "TOUR_SECTION\n1\n2\n-1")
    assert (instance.size, instance.notices) == (2, ("the tour in the instance's TOUR_SECTION is not used",))


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        (points("EUC_2D", "0 0", "3 4", "6 8", keys="DEPOT: 2\n"), (2, 1, 3)),
        (points("EUC_2D", "0 0 A", "3 4 Depot", "6 8 B"), (2, 1, 3)),
        (points("EUC_2D", "0 0 A", "3 4 Depot", "6 8 B") + "DEPOT_SECTION\n3", (3, 1, 2)),
        (points("EUC_2D", "0 0", "3 4", "6 8") + "CAPACITY: 9\nDEMAND_SECTION\n1 4\n2 0\n3 5", (2, 1, 3)),
        (
            "DIMENSION: 3\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 6 8\n"
            "DEMAND_SECTION\n1 4\n2 5\nDEPOT_SECTION\n3 4\n-1",
            (0, 1, 2),
        ),
    ],
)
def test_the_depot_is_found_wherever_it_is_marked(content, ids):
    instance = read(content)
    assert instance.ids == ids
    assert instance.distance[0].tolist() == ([0, 10, 5] if ids[0] == 3 else [0, 5, 5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (points("EUC_2D", "0 0 7", "3 4 9"), "line 4: expected 3 numbers (id, x, y), got '1 0 0 7'"),
        (points("EUC_2D", "0 0 7 A", "3 4 9 B"), "line 4: expected 3 numbers (id, x, y)"),
        (points("GEOM", "4 52", "120 30"), "line 5: expected a node, a latitude from -90 to 90 and then a longitude"),
        (points("EUC_2D", "0 0", "3 4", keys="SCALE: 0.5\n"), "line 2: expected a whole number for SCALE"),
        (points("TOR_2D", "0 0", "3 4", keys="GRID_SIZE: 0\n"), "line 2: expected a GRID_SIZE above 0"),
        (points("EUC_2D", "0 0", "3 4", keys="VEHICLES: 2\nSALESMEN: 3\n"), "line 3: VEHICLES is 2, but SALESMEN is 3"),
        (points("EUC_2D", "0 0", "3 4", keys="DEMAND_DIMENSION: 2\n"), "line 2: DEMAND_DIMENSION 2 is not supported"),
        (points("EUC_2D", "0 0", "3 4", keys="RISK_THRESHOLD: 2\n"), "line 2: RISK_THRESHOLD is not supported"),
        (points("EUC_2D", "0 0", "3 4", keys="DEPOT: 2\n") + "DEPOT_SECTION\n1", "line 8: several depots"),
        (TIMED.replace("CVRPTW", "CVRP"), "line 17: expected 2 numbers (id, demand)"),
        (TIMED.replace(" 500 60", " 500"), "line 18: expected 5 numbers (id, demand, earliest, latest, service time)"),
        (TIMED + "SERVICE_TIME: 5", "line 23: expected SERVICE_TIME or windows and service times in DEMAND_SECTION"),
        (TIMED.replace("40\n-1", "7\n-1"), "line 17: node 7 is the depot but demands 4; expected a demand of 0 there"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(content, message):
    with pytest.raises(InputError, match=f"^a, {re.escape(message)}"):
        read(content)


@pytest.mark.parametrize(
    ("weights", "rows"),
    [
        ("GEO", ("44.95 7.0", "45.05 7.0")),
        ("GEO", ("52.3702 13.4050", "52.5201 13.1234")),
        ("EUC_2D", ("10.0 60.0", "10.2 60.0", "10.2 60.1")),
        ("EUC_2D", ("48.857 2.352", "52.520 13.405", "41.903 12.496", "40.417 -3.704")),
        ("EXACT_2D", ("-74.01 40.71", "-118.24 34.05", "-87.63 41.88", "-95.37 29.76", "-122.33 47.61")),
    ],
)
def test_decimal_degrees_are_refused_and_each_advice_ends_that(weights, rows):
    with pytest.raises(InputError, match="line 2: the coordinates look like decimal degrees"):
        read(points(weights, *rows))
    stated = read(points(weights, *rows, keys="COMMENT : dpframe coordinates as stated\n"))
    assert read(format_instance(stated)).distance.tolist() == stated.distance.tolist()
    assert weights == "GEO" or read(points(weights, *rows), rounding="exact").size == len(rows)
    latitude_first = [" ".join(sorted(row.split(), key=lambda word: word[0] == "-")) for row in rows]
    assert read(points("GEOM", *latitude_first)).notices == ()


@pytest.mark.parametrize("side", [1, 10, 50, 100, 1000])
def test_points_drawn_in_a_square_are_not_taken_for_degrees(side):
    rng = np.random.default_rng(0)
    for size in [10, 20, 100] * 10:
        rows = [f"{x:.4f} {y:.4f}" for x, y in rng.random((size, 2)) * side]
        assert read(points("EUC_2D", *rows)).size == size


@pytest.mark.parametrize("pattern", ["tsplib/*.tsp", "atsp/*.atsp", "sop/*.sop", "cvrp-classic/*.vrp"])
def test_published_files_get_no_notice(instances, pattern):
    notices = {path.name: dpframe.read(path).notices for path in instances.glob(pattern)}
    assert notices and not any(notices.values()), notices
