import re

import pytest

import dpframe
from dpframe import InputError, Text
from dpframe.io import File, Source
from dpframe_tsptw.reader import read_matrix_with_windows
from dpframe_vrptw.reader import read_solomon

MATRIX = "4\n9 1 2 3\n4 9 5 6\n7 8 9 1.5\n2 3 4 9\n0 99\n1 20\n2 30\n3 40\n# Sum of service times: 27\n"
SOLOMON = """S1

VEHICLE
NUMBER     CAPACITY
  2         50

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0    0     0     0    100     0
    1      2    3    10     5     60     9
    2      3    4    20     7     70     8
"""


def read(content, **options):
    return dpframe.read(Text(content, "a.txt"), **options)


@pytest.mark.parametrize("content", [MATRIX, " ".join(MATRIX.split("\n")[:-2])])
def test_a_matrix_with_windows_is_read_however_it_is_wrapped(content):
    instance = read(content)
    assert (instance.kind, instance.name, instance.ids) == ("TSPTW", "a", (0, 1, 2, 3))
    assert instance.distance.tolist() == [[0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 1.5], [2, 3, 4, 0]]
    assert instance.windows.tolist() == [[0, 99], [1, 20], [2, 30], [3, 40]]


def test_a_solomon_file_is_truncated_to_one_decimal_and_states_its_fleet():
    instance = read(SOLOMON)
    assert (instance.kind, instance.name, instance.vehicles, instance.capacity) == ("VRPTW", "S1", 2, 50)
    assert (instance.distance[0].tolist(), instance.rounding) == ([0, 3.6, 5], "trunc1")
    assert (instance.demand.tolist(), instance.service.tolist()) == ([0, 10, 20], [0, 9, 8])
    assert instance.windows.tolist() == [[0, 100], [5, 60], [7, 70]]
    assert read(SOLOMON, rounding="nint").distance[0].tolist() == [0, 4, 5]


@pytest.mark.parametrize("content", ["3\n1 0 0\n2 5 5\n3 1 1", "4\n" + "1 2 3 4\n" * 4, "0,1\n1,0", "VEHICLES : 3", ""])
def test_other_formats_are_declined(content):
    source = Source(file=File.load(Text(content)))
    assert (read_matrix_with_windows(source), read_solomon(source)) == (None, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX.replace("3 40\n", ""), "line 8: 4 nodes take 24 numbers for the matrix and the windows, but there"),
        (MATRIX.replace("1.5", "nan"), "line 4: expected a number, got 'nan'"),
        (MATRIX.replace("1.5", "-1"), "line 4: expected a time of 0 or more, got -1"),
        (MATRIX.replace("2 30", "31 30"), "line 8: the window of node 2 opens at 31 but closes at 30"),
        (SOLOMON[:-3], "line 12: expected 7 numbers (id, x, y, demand, ready time, due date, service time)"),
        (SOLOMON[: SOLOMON.index("CUST NO")], "line 7: expected a fleet, a depot and at least one customer"),
        (SOLOMON.replace("    2      3", "    1      3"), "line 12: node 1 is repeated"),
        (SOLOMON.replace(" 20 ", " -20 "), "line 12: expected a demand of 0 or more"),
        (SOLOMON.replace(" 60 ", " 4 "), "line 11: expected 0 <= ready time <= due date"),
        (SOLOMON.replace("  2         50", "0 50"), "line 5: expected a whole number of vehicles"),
    ],
)
def test_a_fault_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=rf"^a\.txt, {re.escape(message)}"):
        read(content)
