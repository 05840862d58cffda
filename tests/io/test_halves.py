"""Matrices of which a file gives one half."""

import itertools
import re

import numpy as np
import pytest

import dpframe
from dpframe import InputError, Instance, Text
from dpframe.io.tsplib.writer import format_instance

MATRIX = [[0, 30, 50, 41], [30, 0, 40, 52], [50, 40, 0, 33], [41, 52, 33, 0]]


def read(content):
    return dpframe.read(Text(content, "a"))


def explicit(numbers, size=4, layout="FULL_MATRIX", kind="TSP"):
    keys = f"TYPE: {kind}\nDIMENSION: {size}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{keys}EDGE_WEIGHT_SECTION\n{numbers}\n"


def half(lower, diagonal, other):
    """Rows of cells, in which None is no cell at all."""
    rows = [
        [diagonal if i == j else str(value) if (i > j) == lower else other for j, value in enumerate(row)]
        for i, row in enumerate(MATRIX)
    ]
    return [[cell for cell in row if cell is not None] for row in rows]


FILLINGS = [("0", "0"), ("0", ""), ("0", None), ("", ""), (None, None), ("-", "-"), ("", "0"), ("0", "NA"), ("-", "")]


@pytest.mark.parametrize("lower", [True, False])
@pytest.mark.parametrize(("diagonal", "other"), FILLINGS)
@pytest.mark.parametrize("labels", ["", "header", "side", "header side", "header side corner", "header side ids"])
def test_half_a_csv_is_read_as_symmetric_with_a_notice(lower, diagonal, other, labels):
    names = ["5", "6", "8", "9"] if "ids" in labels else ["Yard", "Mill", "Quay", "Farm"]
    rows = half(lower, diagonal, other)
    if "side" in labels:
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
    if "header" in labels:
        rows.insert(0, ["km" * ("corner" in labels)] * ("side" in labels) + names)
    if "ids" in labels and (diagonal, other) == ("", "0"):
        rows[0][0] = "id"
    for delimiter, title in itertools.product(",;\t", ["", "Road distances\n"]):
        instance = read(title + "\n".join(map(delimiter.join, rows)))
        assert instance.distance.tolist() == MATRIX
        assert instance.names == (tuple(names) if labels and "ids" not in labels else None)
        assert instance.ids == ((5, 6, 8, 9) if "ids" in labels else (0, 1, 2, 3))
        assert "read as symmetric" in instance.notices[0]


@pytest.mark.parametrize(
    "content",
    [
        ",a,b\nb,3,\nc,5,4",
        ",b,c\na,3,5\nb,,4",
        ",a,b,c\na,0,,\nb,3,0,\nc,5,4,0",
        ",c,a,b\na,5,0,3\nb,4,,0\nc,0,,",
        ";a;b;c\na;0\nb;3,0;0\nc;5,0;4,0;0",
        ",a,,b,c\na,0.00E+00\nb,3.00E+00,,0.00E+00\nc,5.00E+00,,4.00E+00,0.00E+00",
        "a,0,3,,5\nb,0,0.0,,4\nc,0,0,,0",
        ",a,b,c\na,0,0,\nb,3,0,\nc,5,4,0",
    ],
)
def test_a_half_may_leave_out_empty_rows_and_order_its_columns_freely(content):
    instance = read(content)
    assert (instance.distance.tolist(), instance.names) == ([[0, 3, 5], [3, 0, 4], [5, 4, 0]], ("a", "b", "c"))


@pytest.mark.parametrize("lower", [True, False])
@pytest.mark.parametrize(("diagonal", "other"), [("0", "0"), ("9999", "0"), ("0", None), (None, None)])
@pytest.mark.parametrize("kind", ["TSP", ""])
def test_half_a_full_matrix_is_read_as_symmetric_with_a_notice(lower, diagonal, other, kind):
    instance = read(explicit("\n".join(map(" ".join, half(lower, diagonal, other))), kind=kind))
    assert instance.distance.tolist() == MATRIX
    assert "read as symmetric" in instance.notices[0]


@pytest.mark.parametrize(
    ("content", "matrix"),
    [
        ("0,5\n0,0", [[0, 5], [0, 0]]),
        ("0,5,6\n0,0,7\n0,1,0", [[0, 5, 6], [0, 0, 7], [0, 1, 0]]),
        ("0,0,6\n0,0,0\n0,0,0", [[0, 0, 6], [0, 0, 0], [0, 0, 0]]),
        (explicit("0 5 6\n0 0 7\n0 0 0", 3, kind="ATSP"), [[0, 5, 6], [0, 0, 7], [0, 0, 0]]),
        (explicit("0 5 6\n0 0 7\n0 0 0", 3, kind="SOP"), [[0, 5, 6], [0, 0, 7], [0, 0, 0]]),
        (explicit("0 5 6\n0 0 7\n0 0 0", 3) + "COMMENT : dpframe matrix asymmetric", [[0, 5, 6], [0, 0, 7], [0, 0, 0]]),
    ],
)
def test_real_zeros_stay(content, matrix):
    assert read(content).distance.tolist() == matrix


def test_a_written_half_of_zeros_reads_back():
    instance = Instance(np.triu(MATRIX), kind="TSP")
    assert read(format_instance(instance)).distance.tolist() == np.triu(MATRIX).tolist()


def test_a_row_called_depot_is_the_depot():
    instance = read(",A,Depot,B\nA,0,1,2\nDepot,3,0,4\nB,5,6,0")
    assert (instance.names, instance.ids, instance.distance[0].tolist()) == (("Depot", "A", "B"), (1, 0, 2), [0, 3, 4])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (explicit("3\n5 4\n4 5 3", layout="LOWER_DIAG_ROW"), "has 6; that many would fit EDGE_WEIGHT_FORMAT LOWER_ROW"),
        (explicit("3 5 4 4 5 3"), "has 6; that many would fit EDGE_WEIGHT_FORMAT UPPER_ROW or LOWER_ROW"),
        (explicit("0 3 0 5 4 0 4 5 3 0"), "has 10; that many would fit EDGE_WEIGHT_FORMAT LOWER_DIAG_ROW"),
        (explicit("0 3 4 0", 2, "UPPER_ROW"), "has 4; that many would fit EDGE_WEIGHT_FORMAT FULL_MATRIX"),
        (explicit("0 3 4 0 1 2 3 4 0", 2), "has 9; that many would fit DIMENSION 3"),
        (explicit("0 3 4 0 1 2 3"), "has 7; is the file truncated?"),
        ("0,3,\n3,0,4\n,4,0", "line 1: distance 3 of 3 is empty; fill it in, or write inf if the arc is forbidden"),
        ("0,,5\n0,0,4\n0,0,0", "line 1: distance 2 of 3 is empty; fill it in, or write inf if the arc is forbidden"),
        ("0,3,5\n0,0,4\n#REF!,0,0", "line 3: expected a distance, got '#REF!'"),
        ("0\n3,0\n5,4,0\n#REF!,5,3,0", "line 4: expected a distance, got '#REF!'"),
        ("0\n3,0\n5,4,7", "line 3: expected 0 all along the diagonal, got '7'"),
        ("1\n2,30\n3,50,40", "line 1: the first column could be labels or distances; fill the diagonal with 0"),
    ],
)
def test_a_matrix_that_does_not_add_up_says_what_would(content, message):
    with pytest.raises(InputError, match=f"{re.escape(message)}$"):
        read(content)


def test_lines_that_contradict_the_stated_layout_are_refused_and_either_advice_ends_that():
    with pytest.raises(InputError, match="is UPPER_ROW, but the lines of EDGE_WEIGHT_SECTION look like LOWER_ROW"):
        read(explicit("1\n2 3\n4 5 6", layout="UPPER_ROW"))
    assert read(explicit("1\n2 3\n4 5 6", layout="LOWER_ROW")).distance[0].tolist() == [0, 1, 2, 4]
    assert read(explicit("1 2 3 4 5 6", layout="UPPER_ROW")).distance[0].tolist() == [0, 1, 2, 3]


def test_three_nodes_read_the_same_from_either_half():
    assert read(explicit("3\n5 4", 3, "UPPER_ROW")).distance.tolist() == [[0, 3, 5], [3, 0, 4], [5, 4, 0]]


def test_a_full_csv_that_is_cut_short_never_passes_for_a_half():
    content = "\n".join(",".join(map(str, row)) for row in MATRIX)
    for end in range(content.rindex("\n") + 3):
        with pytest.raises(InputError):
            read(content[:end])
