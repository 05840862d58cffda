import csv
import re
from io import StringIO

import attrs
import numpy as np
import pytest
import vrplib

import dpframe
import saving
from dpframe import InputError, Instance, Text

PLAIN = Instance(np.zeros((4, 4)), name="small", ids=(1, 2, 3, 4))
ROUTES = [[0, 3, 1, 0], [0, 2, 0]]


def read(content, instance=PLAIN):
    return saving.read_solution(Text(content, "a"), instance)


@pytest.mark.parametrize("suffix", saving.SOLUTION_SUFFIXES)
@pytest.mark.parametrize("ids", [None, (0, 1, 2, 3), (8, 0, 5, 70)])
def test_a_solution_reads_back(tmp_path, suffix, ids):
    instance, path = attrs.evolve(PLAIN, ids=ids, names=("é", "a,b", '"', "x\ny")), tmp_path / f"a{suffix}"
    saving.write_solution(path, instance, ROUTES, 0.1 + 0.2, solver="LKH 3")
    cost = None if suffix == ".csv" else 0.1 + 0.2
    assert saving.read_solution(saving.load_text(path), instance) == (ROUTES, cost)


def test_vrplib_reads_our_sol(tmp_path):
    saving.write_solution(tmp_path / "a.sol", PLAIN, ROUTES, 12, solver="dpframe")
    assert vrplib.read_solution(tmp_path / "a.sol") == {"routes": [[3, 1], [2]], "cost": 12, "solver": "dpframe"}


def test_a_tour_follows_the_specification():
    assert saving.format_solution(".tour", PLAIN, [[0, 3, 1, 2, 0]], 12.0) == (
        "NAME : small.tour\nCOMMENT : Length = 12\nTYPE : TOUR\nDIMENSION : 4\nTOUR_SECTION\n1\n4\n2\n3\n-1\nEOF\n"
    )


def test_the_csv_has_names_as_text_and_details():
    instance = attrs.evolve(PLAIN, names=("Home", "=A1", "@x", "-1+2"))
    content = saving.format_solution(".csv", instance, ROUTES, 1, details={"load": [[0, 0.1, 0.1 + 0.2, 0], [0, 5, 0]]})
    rows = list(csv.reader(StringIO(content)))
    assert rows[0] == ["route", "stop", "id", "name", "load"]
    assert rows[2:4] == [["1", "1", "4", "'-1+2", "0.1"], ["1", "2", "2", "'=A1", "0.3"]]
    assert rows[6] == ["2", "1", "3", "'@x", "5"]


@pytest.mark.parametrize(
    ("content", "cost"),
    [
        ("route 1 : 0 3 1 0\nRoute #2:\nROUTE #3: 2\ncost: 7.5\nTime 3", 7.5),
        ("tour_section\n2 1 3 1 4", None),
        ("Id;Stop;Route\n3;1;2\n2;2;1\n4;1;1", None),
        ('{"format_version": 1, "cost": 7, "routes": [[1, 4, 2, 1], [1, 3, 1]]}', 7),
        ('{"name": "other"}\n{"name": "small", "routes": [[1, 4, 2, 1], [1, 3, 1]]}', None),
    ],
)
def test_other_spellings_give_the_same_routes(content, cost):
    solution = read(content)
    assert (sorted(solution.routes), solution.cost) == (sorted(ROUTES), cost)


def test_repeated_and_missing_nodes_are_left_for_the_checker():
    assert read("Route #1: 2 2").routes == [[0, 2, 2, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Route #1: 1\nRoute #2: 4", "line 2: expected a node of the instance (0 to 3), got 4"),
        ("Route #1: 1\n2 3", "line 2: expected 'Route #1: ...' or 'Cost ...', got '2 3'"),
        ("Route #1: 1\nCost nan", "line 2: expected a number, got 'nan'"),
        ("TOUR_SECTION\n1\n0", "line 3: expected a node of the instance (1 to 4), got 0"),
        ("TOUR_SECTION\n2 3 4", "line 2: the tour does not visit node 1"),
        ("DIMENSION: 5\nTOUR_SECTION\n1 2", "line 1: DIMENSION is 5, but the instance has 4 nodes"),
        ("route,id\n", "the file holds no routes"),
        ('{"format_version": 2}', "expected format_version 1, got 2"),
        ('{"routes": [1, 2]}', "expected a result of dpframe (Expected `array`, got `int` - at `$.routes[0]`)"),
        (
            '{"routes": [[1, true]]}',
            "expected a result of dpframe (Expected `float`, got `bool` - at `$.routes[0][1]`)",
        ),
        ('{\n"routes": [[1,', "line 2: the JSON is malformed"),
        ("1 2 3 4", "expected a TOUR_SECTION"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_value(content, message):
    with pytest.raises(InputError, match=f"^a[,:] {re.escape(message)}"):
        read(content)


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.doc: expected a file ending in \.sol, \.tour, \.json"):
        dpframe.write(tmp_path / "a.doc", PLAIN, dpframe.Result(status="feasible", cost=1, routes=ROUTES))


def test_the_solution_beside_an_instance_is_found_by_name(tmp_path):
    assert saving.solution_beside(tmp_path / "a.1.tsp") is None
    for name in ("a.1.tour", "a.1.opt.tour", "a.1.sol"):
        (tmp_path / name).touch()
        assert saving.solution_beside(tmp_path / "a.1.tsp.gz") == tmp_path / name


FLEET = attrs.evolve(PLAIN, vehicles=3)
SALESMEN = "small, Cost: 0_12\nThe tours traveled by the 2 salesmen are:\n1 4 2 1 (#2)  Cost: 8\n1 3 1 (#1)  Cost: 4\n"


@pytest.mark.parametrize("ids", [(1, 2, 3, 4), (0, 1, 2, 3), (5, 10, 20, 30)])
@pytest.mark.parametrize(
    ("content", "cost"),
    [
        ("COMMENT : Length = 12\nDIMENSION : 5\nTOUR_SECTION\n1\n4\n2\n5\n3\n-1\nEOF", 12),
        ("COMMENT : Cost = 8_12\nDIMENSION : 6\nTOUR_SECTION\n2 6 5 3 1 4 -1", 12),
        ("DIMENSION : 4\nTOUR_SECTION\n1 4 2 5 3", None),
        (SALESMEN, 12),
        ("Instance name : small\nReference : see\n12 Mill Lane\nSolution\nRoute 1 : 3 1 \nRoute 2 : 2 \n", None),
    ],
)
def test_lkhs_files_give_their_routes_whatever_the_ids(content, cost, ids):
    solution = read(content, attrs.evolve(FLEET, ids=ids))
    assert (sorted(solution.routes), solution.cost) == (sorted(ROUTES), cost)


@pytest.mark.parametrize(
    ("content", "cost"),
    [
        ("4\n0 3 1 2 \n", None),
        ("4\n1\n2\n0\n3\n", None),
        ("4 0 3 1 2", None),
        ("4 4\n0 3 5\n3 1 6\n1 2 7\n2 0 8\n", 26),
        ("4 4\n3 1 6\n0 2 8\n0 3 5\n2 1 7\n", 26),
        ("4 4\n0 3\n3 1\n1 2\n2 0\n", None),
        ("COMMENT: Tour length 26\nTOUR_SECTION\n1 4 2 3 -1", 26),
    ],
)
def test_concordes_files_give_their_tour(content, cost):
    assert read(content) == ([[0, 3, 1, 2, 0]], cost)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("5\n0 1 2 3 4", "line 1: the file begins with a count of 5 nodes, but the instance has 4"),
        ("4\n0 1 2", "line 2: expected a tour of 4 nodes, got 3; is the file truncated?"),
        ("4\n1 2 3 4", "line 2: expected a node of the instance (0 to 3), got 4"),
        ("4 4\n0 1 1\n1 0 1\n2 3 1\n3 2 1", "line 4: expected an edge of the same tour as the first edge"),
        ("4 4\n0 1 1\n1 2 1\n2 0 1\n3 2 1", "line 3: expected an edge of a tour, whose nodes have two edges each"),
        ("TOUR_SECTION\n1 4 2 5 3", "line 1: the tour has 5 nodes, but the instance has 4; if the rest are copies"),
        (SALESMEN.replace("3 1 (", "3 ("), "line 4: expected a route from the depot and back, which is node 1"),
    ],
)
def test_a_faulty_tour_is_refused(content, message):
    with pytest.raises(InputError, match=f"^a, {re.escape(message)}"):
        read(content)


def test_a_tour_has_no_more_copies_of_the_depot_than_its_dimension_allows():
    with pytest.raises(InputError, match=r"\(1 to 5\), got 9"):
        read("DIMENSION: 5\nTOUR_SECTION\n1 4 2 9 3", FLEET)
