import math
import re
import tracemalloc
import types

import numpy as np
import pytest

import dpframe
import saving
from dpframe import InputError, Instance, Text, distance_matrix
from dpframe.io import Reader
from dpframe.registry import Registry

CVRP = """NAME : small-k2
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 30 40
3 0 12.5
DEMAND_SECTION
1 0
2 4
3 7
DEPOT_SECTION
1
-1
EOF
"""


def read(content, **options):
    return saving.read_plain(Text(content, "a.vrp"), **options)


def points(weights, *rows):
    body = "".join(f"{node} {row}\n" for node, row in enumerate(rows, 1))
    return f"DIMENSION: {len(rows)}\nEDGE_WEIGHT_TYPE: {weights}\nNODE_COORD_SECTION\n{body}"


def explicit(numbers, size=2, layout="FULL_MATRIX", kind="ATSP"):
    keys = f"TYPE: {kind}\nDIMENSION: {size}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{keys}EDGE_WEIGHT_SECTION\n{numbers}\n"


def test_a_cvrp_file_gives_whole_numbers_and_no_fleet_from_its_name():
    instance = read(CVRP)
    assert (instance.name, instance.kind, instance.ids, instance.rounding) == ("small-k2", "CVRP", (1, 2, 3), "nint")
    assert instance.distance.tolist() == [[0, 50, 13], [50, 0, 41], [13, 41, 0]]
    assert instance.distance.dtype == instance.demand.dtype == np.int64
    assert (repr(instance.capacity), instance.vehicles) == ("10", None)


def test_options_override_the_file():
    instance = read(CVRP + "VEHICLES: 5", capacity=12.5, vehicles=2, rounding="trunc1")
    assert (instance.capacity, instance.vehicles, instance.distance[1, 2]) == (12.5, 2, 40.6)


@pytest.mark.parametrize(
    ("weights", "rows", "distance"),
    [
        ("EUC_2D", ("0 0", "10.5 0"), 11),
        ("EUC_3D", ("0 0 0", "2 3 6"), 7),
        ("CEIL_2D", ("0 0", "10 1"), 11),
        ("MAN_2D", ("0 0", "10.3 -4.3"), 15),
        ("MAN_3D", ("0 0 0", "1 2 -3"), 6),
        ("MAX_2D", ("0 0", "3 -10.6"), 11),
        ("MAX_3D", ("0 0 0", "1 2 -3"), 3),
        ("ATT", ("0 0", "100 0"), 32),
        ("ATT", ("0 0", "30 10"), 10),
        ("GEO", ("0.0 0.0", "0.30 0.0"), 56),
    ],
)
def test_each_weight_type_follows_its_formula(weights, rows, distance):
    assert read(points(weights, *rows)).distance.tolist() == [[0, distance], [distance, 0]]


def test_geo_coordinates_become_longitude_and_latitude_in_degrees():
    instance = read(points("GEO", "52.30 -4.45", "0 0"))
    assert instance.coordinates[0].tolist() == pytest.approx([-4.75, 52.5])
    assert (instance.unit, instance.rounding) == ("km", "geo")


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5 2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_each_weight_format_gives_the_same_matrix(layout, numbers):
    expected = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert read(explicit(numbers, 4, layout)).distance.tolist() == expected


def test_inf_forbids_an_arc_even_at_the_start_of_a_line():
    assert read(explicit("inf 2\nINF inf")).distance.tolist() == [[0, 2], [math.inf, 0]]


def test_a_chosen_rounding_applies_to_a_matrix_too():
    instance = read(explicit("0 2.57 1.49 0"), rounding="nint")
    assert (instance.distance.tolist(), instance.rounding) == ([[0, 3], [1, 0]], "nint")


def test_small_fractional_coordinates_are_taken_exactly_with_a_notice():
    instance = read(points("EUC_2D", "0 0", "0.25 0"))
    assert (instance.distance[0, 1], instance.rounding) == (0.25, "exact")
    assert "not rounded" in instance.notices[0]
    assert read(points("EUC_2D", "0 0", "1 1")).distance[0, 1] == 1
    assert read(points("EUC_2D", "0 0", "0.25 0"), rounding="nint").distance[0, 1] == 0


def test_truncation_is_not_fooled_by_binary_fractions():
    assert distance_matrix([[0.4, 0], [0.7, 0]], "trunc1")[0, 1] == 0.3


def test_a_large_matrix_takes_little_memory_beyond_itself():
    coordinates = np.random.default_rng(0).random((1500, 2))
    tracemalloc.start()
    matrix = distance_matrix(coordinates, "exact")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * matrix.nbytes
    assert matrix[1499, 3] == pytest.approx(math.dist(coordinates[1499], coordinates[3]))


def test_the_depot_moves_to_the_front_with_all_its_data():
    instance = read(
        explicit("0 1 2\n3 0 4\n5 6 0", 3, kind="vrptw (made up)")
        + "capacity 9\nSERVICE_TIME: 2\nDISTANCE: 99.5\nDEMAND_SECTION\n70 0.2\n0 0.1\n8 0\n"
        + "TIME_WINDOW_SECTION\n0 1 2\n8 0 inf\n70 3 4\nFIXED_EDGES_SECTION\n0 70\nDEPOT_SECTION 8"
    )
    assert (instance.kind, instance.ids, instance.max_length) == ("VRPTW", (8, 0, 70), 99.5)
    assert instance.distance.tolist() == [[0, 3, 4], [1, 0, 2], [6, 5, 0]]
    assert (instance.demand.tolist(), instance.service.tolist()) == ([0, 0.1, 0.2], [0, 2, 2])
    assert instance.windows.tolist() == [[0, math.inf], [1, 2], [3, 4]]
    assert instance.fixed_edges.tolist() == [[1, 2]]


@pytest.mark.parametrize("lead", ["3\n", ""])
def test_an_sop_matrix_gives_precedence(lead):
    instance = read(explicit(lead + "0 5 9\n-1 0 7\n-1 -1 0", 3, kind="SOP"))
    assert instance.distance.tolist() == [[0, 5, 9], [0, 0, 7], [0, 0, 0]]
    assert np.argwhere(instance.precedence).tolist() == [[1, 0], [2, 0], [2, 1]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("N : 3", "N : 4", "line 9: DIMENSION is 4, but NODE_COORD_SECTION has 3 lines; is the file truncated?"),
        ("N : 3", "N : 2", "line 9: DIMENSION is 2, but NODE_COORD_SECTION has 3 lines"),
        ("N : 3", "N : 1000000000", "line 3: the instance has 1,000,000,000 nodes, but the limit is 100,000"),
        ("N : 3", "N : 2.5", "line 3: expected a whole number of nodes, at least 2, got '2.5'"),
        ("DIMENSION : 3", "", "DIMENSION is missing"),
        ("3 0 12.5", "2 0 12.5", "line 9: node 2 is repeated; it is first given on line 8"),
        ("12.5", "NaN", "line 9: expected a number, got 'NaN'"),
        ("12.5", "12,5", "line 9: expected a number, got '12,5'; write decimals with a point"),
        (" 12.5", "", "line 9: expected 3 numbers (id, x, y), got '3 0'"),
        ("3 7", "3 -7", "line 13: expected a node and a demand of 0 or more, got '3 -7'"),
        ("3 7", "4 7", "line 13: expected a node of NODE_COORD_SECTION in DEMAND_SECTION, got '4 7'"),
        ("EUC_2D", "XRAY1", "line 4: EDGE_WEIGHT_TYPE 'XRAY1' is not supported"),
        ("1\n-1", "1\n2\n-1", "line 16: several depots are not supported, got 1, 2"),
        ("1\n-1", "9\n-1", "line 15: expected the id of a node, got '9'"),
        ("1\n-1", "2\n-1", "line 12: node 2 is the depot but demands 4"),
        ("1\n-1", "", "line 14: DEPOT_SECTION names no depot"),
        ("EOF", "BACKHAUL_SECTION\n2", "line 17: BACKHAUL_SECTION is not supported"),
        ("EOF", "EOF\nMAX_STOPS : 1", "line 18: MAX_STOPS is not supported"),
        ("EOF", "CAPACITY : 20", "line 17: CAPACITY is repeated; it is first given on line 5"),
        ("EOF", "VEHICLES : 1.5", "line 17: expected a whole number for VEHICLES, at least 1, got '1.5'"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9\n2 5 4\n3 0 9", "line 19: expected a node and a window with 0 <="),
        ("EOF", "EDGE_WEIGHT_SECTION\n1 2 3", "line 17: EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE EXPLICIT"),
        ("EOF", "TOUR_SECTION", "line 17: expected an instance, got a solution"),
        ("CVRP", "VRPTW", "line 17: TIME_WINDOW_SECTION is missing; is the file truncated?"),
        ("Y : 10", "Y : 10 20", "line 5: expected one number of 0 or more for CAPACITY, got '10 20'"),
        ("CAPACITY : 10", "", "the file has demands but no capacity; give one with --capacity"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_value(old, new, message):
    with pytest.raises(InputError, match=rf"^a\.vrp[,:] {re.escape(message)}"):
        read(CVRP.replace(old, new))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (explicit("0 1\n2"), "line 7: FULL_MATRIX with DIMENSION 2 takes 4 numbers, but EDGE_WEIGHT_SECTION has 3"),
        (explicit("1 2\n-1", 3, "UPPER_ROW"), "line 7: expected a distance of 0 or more, got -1"),
        (explicit("1", 2, "SPARSE"), "line 4: expected EDGE_WEIGHT_FORMAT FULL_MATRIX or a triangle"),
        (" \n", "the file is empty"),
        ("\nDear Sir", "line 2: expected TSPLIB or VRPLIB keywords"),
    ],
)
def test_a_bad_matrix_or_an_unknown_format_is_refused(content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


def test_a_file_cut_anywhere_before_its_last_value_is_refused():
    for end in range(CVRP.index("3 7") + 3):
        with pytest.raises(InputError):
            read(CVRP[:end])


@pytest.mark.parametrize("option", [{"rounding": "up"}, {"capacity": -1}, {"capacity": math.nan}, {"vehicles": 0}])
def test_a_bad_option_is_refused(option):
    with pytest.raises(InputError, match=f"got '?{next(iter(option.values()))}"):
        read(CVRP, **option)


def test_a_plugin_reader_goes_first_and_may_decline():
    own = Instance(np.array([[0.0, 1], [2, 0]]))
    registry = Registry()
    registry.discover()
    readers = [Reader("none", lambda source: None), Reader("own", lambda source: own)]
    registry.register(types.SimpleNamespace(dpframe_readers=dpframe.hookimpl(lambda: readers)), "elsewhere", "")
    instance = registry.read(Text(CVRP, "a.vrp"))
    assert (instance.name, instance.ids, instance.distance.dtype) == ("a", (0, 1), np.int64)
