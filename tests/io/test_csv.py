import math
import re

import pytest

import dpframe
from dpframe import InputError, Text


def read(content, **options):
    return dpframe.read(Text(content, "a.csv"), **options)


@pytest.mark.parametrize(
    "content",
    [
        'name,x,y,demand\nHome,0,0,0\n"Mill, old",1200.5,0,0.1\nQuay,0,-3,2\n',
        "sep=;\nMonday, week 3;;;\n\nCustomer;X Coord;Y Coord;Weight (kg)\nHome;0;0;\n;;;\n"
        "Mill, old;1.200,5;0;0,1\nQuay;0;-3;2",
        'Qty\tposY\tposX\tStop_Name\n0\t0\t0\tHome\n0.1\t0\t"1,200.50"\tMill, old\n2\t-3\t0\tQuay',
        ',name , x, y, demand,\n,"Home" , 0, 0, 0,\n# a remark\n,"Mill, old", "1 200,5", 0, "0,1",\n,Quay, 0, -3, 2,',
    ],
)
def test_spreadsheet_dialects_give_the_same_stops(content):
    instance = read(content, capacity=3)
    assert (instance.names, instance.ids) == (("Home", "Mill, old", "Quay"), (0, 1, 2))
    assert instance.coordinates.tolist() == [[0, 0], [1200.5, 0], [0, -3]]
    assert (instance.demand.tolist(), instance.capacity) == ([0, 0.1, 2], 3)
    assert (instance.distance[0].tolist(), instance.rounding) == ([0, 1200.5, 3], "exact")
    assert [notice[:27] for notice in instance.notices] == ["--capacity 3 is taken in kg"] * ("(kg)" in content)


def test_latitude_and_longitude_give_great_circle_kilometres():
    instance = read("city;Lat;Lng\nLondon;51.507;-0.128\nParis;48.857;2.352\nAntipode;-51.507;179.872")
    assert instance.distance[0].tolist() == pytest.approx([0, 343.5, math.pi * 6371.0088], abs=0.1)
    assert (instance.coordinates[0].tolist(), instance.unit) == ([-0.128, 51.507], "km")


@pytest.mark.parametrize(
    ("column", "no", "yes"), [("Depot?", "", "x"), ("is_depot", "FALSE", "TRUE"), ("type", "shop", "Depot")]
)
def test_a_column_can_mark_the_depot(column, no, yes):
    instance = read(f"id,x,y,{column}\n9,1,0,{no}\n7,2,0,{yes}\n3,3,0,{no}")
    assert (instance.ids, instance.coordinates[:, 0].tolist()) == ((7, 3, 9), [2, 3, 1])


def test_ids_that_are_not_numbers_become_names():
    instance = read("id,x,y\nD,0,0\n#12,1,1")
    assert (instance.ids, instance.names) == ((0, 1), ("D", "#12"))


def test_clock_times_become_minutes_and_blank_windows_stay_open():
    instance = read("x,y,Ready time,Due date,Service\n0,0,,,\n1,1,9:30,1:15 PM,0:05\n2,2,12:00 am,08:00:30,7")
    assert instance.windows.tolist() == [[0, math.inf], [570, 795], [0, 480.5]]
    assert instance.service.tolist() == [0, 5, 7]
    assert "a unit of distance takes a minute" in instance.notices[0]


def test_the_fleet_may_stand_in_columns():
    instance = read("x,y,demand,capacity,vehicles\n0,0,0,9,2\n1,1,4,9,")
    assert (instance.capacity, instance.vehicles) == (9, 2)


def test_unused_columns_and_a_depot_below_the_first_row_get_a_notice():
    unused, depot = read('name,x,y,phone\n"Mill\nback door",0,0,12\nDepot,1,1,13').notices
    assert unused.startswith("these columns are not used: phone; --column")
    assert depot.startswith("the depot is on line 4, which has 'Depot' in column 'name'")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,demand\n0,0,0\n1,1,2", "the file has demands but no capacity"),
        ("x,y,demand\n0,0,0\n1,1,-2", "line 3: expected 0 or more for demand, got '-2'"),
        ("x,y,demand\n0,0,0\n1,1,", "line 3: expected a demand, even if it is 0, got ''"),
        ("x,y,demand\n0,0,5\n1,1,0", "line 2: the depot demands 5"),
        ("x,y,demand\n0,0,0\n1,1", "line 3: expected 3 cells as in the header, got 2"),
        ("x,y\n0,0\n1,5,2,5", "line 3: expected 2 cells as in the header, got 4"),
        ("x,y\n0,0\n1,NaN", "line 3: expected a number, got 'NaN'"),
        ("x,y\n0,0\n1,2 3", "line 3: expected a number, got '2 3'"),
        ("x,y\n0,0\n1,", "line 3: the y is empty"),
        ("x,y\n0,0", "line 1: expected 2 to 100,000 stops below the header, got 1"),
        ("x;y\n0;0\n1.200;1", "line 3: '1.200' could be 1200 or a fraction"),
        ('x,y\n0,0\n"1,200",1', "line 3: '1,200' could be 1200 or a fraction"),
        ("x;y\n0.5;0\n1,5;1", "line 3: '1,5' has another decimal mark than '0.5' on line 2"),
        ("lat,lon\n0,0\n120,45", "line 3: expected a latitude from -90 to 90, got '120'"),
        ("id,x,y\n4,0,0\n4,1,1", "line 3: id '4' is repeated"),
        ("id,x,y\nA,0,0\nA,1,1", "line 3: id 'A' is repeated"),
        ("name,x,y\nA,1,1\nB,2,2\nTotal,3,3", "line 4: expected a stop in the last row"),
        ('name,x,y\nA,0,0\n"B,1,1\n"C",2,2', "line 3: the CSV is malformed"),
        ("x,y,depot\n0,0,1\n1,1,1", "line 3: several depots need a table of vehicles"),
        ("x,y,depot\n0,0,north\n1,1,", "line 2: expected yes or no in the depot column, got 'north'"),
        ("x,y,Pickup amount\n0,0,0\n1,1,1", "line 1: column 'Pickup amount' may constrain the routes"),
        ("x,y,demand,weight\n0,0,0,0\n1,1,1,1", "line 1: columns 'demand' and 'weight' both give the demand"),
        ("x,y,open,close\n0,0,0,9\n1,1,5,4", "line 3: expected a window that closes no earlier than it opens"),
        ("x,y,open,close\n0,0,8:00,17:00\n1,1,9,12:00", "line 3: expected a clock time such as 9:30"),
        ("x,y,capacity\n0,0,5\n1,1,6", "line 3: expected the same capacity as on line 2, got '6'"),
        ("0,1,2\n3,0,4", "line 2: expected a header with x and y or latitude and longitude, or a square"),
        ("1,5,6\n2,7,8\n3,9,4", "line 1: expected x and y columns, or a matrix with one value all along"),
        ("nr,east,north\n1,5,6\n2,7,8\n3,9,4", "line 2: expected x and y columns, or a matrix"),
        (",A,B,Sum\nA,0,1,1\nB,2,0,2\nSum,2,1,3", "line 4: expected a stop in the last row"),
        ("0,1,2\n3,0,\n5,6,0", "line 2: distance 3 of 3 is empty"),
        ("0,1\n-1,0", "line 2: expected a distance of 0 or more, or inf to forbid an arc, got '-1'"),
        (",A,B\nA,0,1\nC,2,0", "line 3: expected a label that the header has too, got 'C'"),
        (",A,A\nA,0,1\nA,2,0", "line 2: expected a distinct label, got 'A'"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_value(content, message):
    with pytest.raises(InputError, match=rf"^a\.csv[,:] {re.escape(message)}"):
        read(content)


def test_a_capacity_without_a_demand_column_is_refused():
    with pytest.raises(InputError, match="a capacity of 5 is given, but the file has no demands"):
        read("x,y,floor\n0,0,0\n1,1,9", capacity=5)


@pytest.mark.parametrize(
    ("content", "ids", "names"),
    [
        ("0,1.5,2\n3,0,inf\n5,6,0", (0, 1, 2), None),
        (",1.5,2\n3,,inf\n5,6,", (0, 1, 2), None),
        ("0,1,2\n0,1.5,2\n3,0,inf\n5,6,0", (0, 1, 2), None),
        (",4,7,9\n4,0,1.5,2\n7,3,0,inf\n9,5,6,0", (4, 7, 9), None),
        ("from/to,4,9,7\n4,0,2,1.5\n9,5,0,6\n7,3,inf,0", (4, 7, 9), None),
        ("Distances;;;\n;A;B;C\nA;-;1,5;2\nB;3;-;inf\nC;5;6;-", (0, 1, 2), ("A", "B", "C")),
        (",c,a,b\nA,2,0,1.5\nB,inf,3,0\nC,0,5,6", (0, 1, 2), ("A", "B", "C")),
        ("A\tB\tC\n0\t1.5\t2\n3\t0\tinf\n5\t6\t0", (0, 1, 2), ("A", "B", "C")),
        ("A,0,1.5,2\nB,3,0,inf\nC,5,6,0", (0, 1, 2), ("A", "B", "C")),
    ],
)
def test_a_matrix_is_read_with_or_without_labels(content, ids, names):
    instance = read(content)
    assert instance.distance.tolist() == [[0, 1.5, 2], [3, 0, math.inf], [5, 6, 0]]
    assert (instance.ids, instance.names, instance.rounding) == (ids, names, "explicit")
