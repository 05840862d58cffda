"""Workbooks, and the vehicles and matrices beside a table of stops."""

import datetime
import io
import json
import math
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import dpframe
import planning
from dpframe import InputError, Text
from dpframe.registry import installed
from dpframe_planner.tables.cells import workbook
from dpframe_vrp import Break

STOPS = "id,name,x (km),y (km),weight (kg)\n1,Depot,0,0,0\n2,Yard,9,9,0\n3,A,3,4,100\n4,B,6,8,200\n"
GLOBE = "name,lat,lon\nDepot,52,5\nA,52.1,5\nB,52,5.2\n"


def read(stops, **options):
    texts = {name: Text(value, f"{name}.csv") for name, value in options.items() if isinstance(value, str)}
    return dpframe.read(Text(stops, "stops.csv"), **options | texts)


def day(stops, **options):
    return installed().build(read(stops, **options))


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Start", "yard", {"start": 0, "end": 0}),
        ("End", "2", {"start": 0, "end": 1}),
        ("End", "open", {"end": None}),
        ("Returns to depot", "no", {"end": None}),
        ("Start", "8:30", {"hours": (510, math.inf)}),
        ("Shift", "22:00-06:00", {"hours": (1320, 1800)}),
        ("Max hours", "7.5", {"max_duration": 450}),
        ("Max duration", "8:00", {"max_duration": 480}),
        ("Max distance (mi)", "100", {"max_distance": 160.9344}),
        ("Maximum stops", "1", {"max_stops": 1}),
        ("Trips", "3", {"reloads": (0,), "max_reloads": 2}),
        ("Fixed cost (EUR)", "80", {"fixed_cost": 80, "distance_cost": 1}),
        ("Cost per km", "0.4", {"distance_cost": 0.4}),
        ("Cost per mile", "1.609344", {"distance_cost": 1}),
        ("Cost per hour", "30", {"time_cost": 0.5, "distance_cost": 0}),
        ("Speed (km/h)", "30", {"speed": 0.5}),
        ("Speed mph", "60", {"speed": 1.609344}),
        ("Equipment", "Tail lift; COLD", {"skills": {"tail lift", "cold"}}),
        ("Break,Break window", "30 min,12:00-13:00", {"rest": Break(30, (720, 780))}),
    ],
)
def test_each_column_of_the_vehicles(header, cell, expected):
    (vehicle,) = day(STOPS, fleet=f"Vehicle,Payload (t),{header}\nVan,1.5,{cell}\n").vehicles
    assert vehicle.capacity == (1500,)
    for name, value in expected.items():
        assert getattr(vehicle, name) == (pytest.approx(value) if isinstance(value, float | int) else value)


def test_vehicles_keep_their_numbers_and_names():
    assert read(STOPS, fleet="id,driver,capacity\n17,North,500\n4,South,500\n").vehicle_names == {
        17: "North",
        4: "South",
    }
    counted = read(STOPS, fleet="type;count;capacity\nVan;2;500\nBike;0;150\nTruck;1;900\n")
    assert counted.vehicle_names == {1: "Van 1", 2: "Van 2", 3: "Truck"}
    assert len(read(STOPS, fleet="count,capacity\nany,500\n").vehicle_names) == 3


@pytest.mark.parametrize(
    ("fleet", "cause"),
    [
        ("name,capacity,height\nVan,500,2.4", r"line 1: column 'height' may restrict .* vehicles:height=ignore"),
        ("name,capacity,available\nVan,500,no", "line 2: every row is set aside"),
        ("name,capacity,start lat\nVan,500,52", "'start lat' is one coordinate, but no column has the other"),
        ("name,capacity,start\nVan,500,Moon", "line 2: expected the id or the name of one row .* 'Moon'"),
        ("name,capacity,start\nVan,500,A", "stops.csv, line 4: the depot demands 100"),
        ("name,capacity\nVan,500\nBike,", "line 3: expected a capacity"),
        ("name,capacity (m3)\nVan,5", "cannot be converted"),
        ("name,capacity,count\nVan,500,1.5", "expected a whole number"),
        ("name,capacity,max duration\nVan,500,8", "have no unit"),
        ("name,capacity,break (min)\nVan,500,30", "a break needs a length, and a 'break window'"),
        ("name,capacity,shift\nVan,500,9:00-5:00", "closes no earlier than it opens"),
        ("name,capacity,end,return\nVan,500,Yard,no", "does not return"),
        ("name,capacity\nVan,500\nTotal,500", "not the sums"),
        ("name,skills\nVan,cold", "demands but no capacity"),
        ("name,capacity", "expected 1 to 15,000 vehicles"),
    ],
)
def test_vehicles_that_cannot_be_honoured_are_refused(fleet, cause):
    with pytest.raises(InputError, match=cause):
        day(STOPS, fleet=fleet)


def test_a_column_of_the_vehicles_can_be_named_or_ignored():
    columns = {"vehicles:Last": "capacity (t)", "vehicles:height": "ignore"}
    assert day(STOPS, fleet="name,Last,height\nVan,2,2.4", columns=columns).vehicles[0].capacity == (2000,)


def test_weight_volume_pickups_second_windows_and_priorities_need_no_table_of_vehicles():
    problem = day(
        "x,y,weight (t),volume (l),pickup kg,capacity (m3),capacity (kg),window 1,window 2,priority\n"
        "0,0,0,0,,4,900,,,\n1,1,0.5,700,20,,,8:00-9:00,14:00-15:00,high\n2,2,0.1,50,,,,,16:00-17:00,3\n"
    )
    (_, first, second), (vehicle,) = problem.nodes, problem.vehicles
    assert (vehicle.capacity, vehicle.count) == ((4000, 0.9), None)
    assert (first.delivery, first.pickup, first.priority) == ((700, 0.5), (0, 0.02), 10)
    assert (first.windows, second.windows, second.priority) == (((480, 540), (840, 900)), ((960, 1020),), 3)


def test_a_type_or_a_destination_makes_a_pickup():
    stops = (
        "name,x,y,type,demand,destination stop\nHub,0,0,depot,0,\nA,1,1,pickup,4,B\nB,2,2,delivery,,\nC,3,3,pickup,2,\n"
    )
    _, a, b, c = day(stops, capacity=5).nodes
    assert (a.pickup, a.deliver_at, b.delivery, c.pickup, c.deliver_at) == ((4,), 2, (), (2,), None)


def test_a_load_that_may_be_what_a_capacity_limits_is_not_dropped():
    stops = "x,y,weight (kg),volume (m3)\n0,0,0,0\n1,1,5,1\n"
    assert "column 'volume (m3)' limits nothing" in " ".join(read(stops, fleet="name,capacity (kg)\nVan,9").notices)
    with pytest.raises(InputError, match="unclear whether column 'weight"):
        read(stops, fleet="name,capacity\nVan,9")


def test_a_service_time_at_the_depot_is_the_loading():
    stops = "name,x,y,from,service (min)\nDepot,0,0,7:00,20\nA,1,1,,5\n"
    (vehicle,) = day(stops, fleet="name,shift\nEarly,6:00-12:00").vehicles
    assert (vehicle.hours, vehicle.loading) == ((420, 720), 20)


@pytest.mark.parametrize(
    ("shift", "window", "expected"),
    [
        ("22:00-6:00", "1:00-3:00", (1500, 1620)),
        ("22:00-6:00", "23:00-0:30", (1380, 1470)),
        ("10 pm - 6 am", "before 2:00", (0, 1560)),
        ("6:00-14:00", "1:00-3:00", (60, 180)),
    ],
)
def test_windows_follow_a_shift_past_midnight(shift, window, expected):
    problem = day(f"name,x,y,window\nDepot,0,0,\nA,1,1,{window}\n", fleet=f"name,shift\nVan,{shift}")
    assert problem.nodes[1].windows == (expected,)


@pytest.mark.parametrize("dates", [("31.12.2026", "01.01.2027"), ("12/31/26", "1/1/27"), ("31/12/2026", "01/01/2027")])
def test_dates_are_read_in_the_one_order_that_fits(dates):
    instance = read("x,y,from,to\n0,0,,\n1,1,{} 22:00,{} 02:00\n".format(*dates))
    assert (instance.windows[1].tolist(), instance.first_day) == ([1320, 1560], datetime.date(2026, 12, 31))


@pytest.mark.parametrize(
    "matrix",
    [
        "0,10,20\n11,0,null\n21,31,0",
        "min;B;Depot;A\nA;inf;11;0\nB;0;21;31\nDepot;20;0;10",
        "Travel time in seconds\n,depot,a,b,other\ndepot,0,600,1200,1\na,660,0,None,1\nb,1260,1860,0,1\nother,1,1,1,0",
        "0:00,0:10,0:20\n0:11,0:00,null\n0:21,0:31,0:00",
        ",0,1,2\n0,0,10,20\n1,11,0,inf\n2,21,31,0".replace(",0,1,2", "from,0,1,2"),
        json.dumps({"code": "Ok", "durations": [[0, 600, 1200], [660, 0, None], [1260, 1860, -0.1]]}),
    ],
)
@pytest.mark.parametrize("stops", [GLOBE, "name\nDepot\nA\nB\n"])
def test_durations_in_each_form(stops, matrix):
    instance = read(stops, durations=matrix)
    assert instance.travel_time.tolist() == instance.distance.tolist() == [[0, 10, 20], [11, 0, np.inf], [21, 31, 0]]
    assert instance.unit == "min"


def test_a_matrix_follows_the_rows_wherever_the_depot_stands():
    instance = read("name\nA\nB\nDepot\n", distances="0,1,2\n3,0,4\n5,6,0", speed=30)
    assert instance.distance.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]
    assert (instance.travel_time == 2 * instance.distance).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"distances": "0,12000,15000\n12000,0,19000\n15000,19000,0"}, "look like m rather than km"),
        ({"durations": "0,900,1100\n900,0,1400\n1100,1400,0"}, "look like s rather than min"),
        ({"distances": "0,12\n12,0"}, "a row for each of the 3 stops"),
        ({"distances": "km,Depot,A,C\nDepot,0,1,2\nA,1,0,3\nC,2,3,0"}, "there is none for 'B'"),
        ({"distances": "0,12,15\n12,0,\n15,19,0"}, "if it has no labels, it needs a number in each cell"),
        ({"distances": '{"code": "Ok", "durations": []}'}, "annotations=duration,distance"),
        ({"durations": '{"code": "TooBig"}'}, "the server answered 'TooBig'"),
        ({"durations": '{"durations": [[0,1,2],\n[0,"x",2],[0,1,2]]}'}, r"line 2: durations\[1\]\[1\]"),
        ({"durations": "0,10,20\n11,0,9\n21,31,0", "speed": 40}, "no use for --speed"),
        ({"speed": math.nan}, "expected a speed above 0"),
        ({"durations": "0,10,20\n11,0,9\n21,31,0", "fleet": "name,max km\nVan,90"}, "needs distances"),
    ],
)
def test_a_matrix_that_could_mislead_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        read(GLOBE, **options)


def test_osrms_response_for_another_order_of_the_stops_is_refused():
    sources = [{"location": point, "distance": 3} for point in ([5, 52], [5.2, 52], [5, 52.1])]
    with pytest.raises(InputError, match=r"sources\[1\]: this lies 17.6 km from stop 2"):
        read(GLOBE, durations=json.dumps({"durations": [[0, 1, 2]] * 3, "sources": sources}))


def test_tables_beside_another_format_are_refused():
    with pytest.raises(InputError, match="--fleet is for a table of stops"):
        read("TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1", fleet="name\nVan")


ROWS = [["name", "x", "y", "from", "to", "service"], ["Depot", 0, 0], ["A", 3, 4.5]]


@pytest.mark.parametrize(
    ("cells", "window", "service"),
    [
        ([datetime.time(9, 25), datetime.time(12), datetime.time(0, 10)], [565, 720], 10),
        ([datetime.time(22), datetime.timedelta(hours=26.5), datetime.timedelta(seconds=90)], [1320, 1590], 1.5),
        ([datetime.datetime(2026, 3, 4, 22), datetime.datetime(2026, 3, 5), "5 min"], [1320, 1440], 5),
        ([datetime.time(8, 59, 59, 999_000), datetime.datetime(1900, 1, 1, 2), 5], [540, 1560], 5),
    ],
)
def test_excels_times(tmp_path, cells, window, service):
    instance = dpframe.read(planning.write_workbook(tmp_path / "a.xlsx", {"S": [*ROWS[:2], ROWS[2] + cells]}))
    assert (instance.windows[1].tolist(), instance.service[1], instance.name) == (window, service, "a")


def saved(tmp_path, change, **sheets):
    book = openpyxl.load_workbook(planning.write_workbook(tmp_path / "a.xlsx", {"Stops": ROWS, **sheets}))
    change(book["Stops"])
    book.save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


def test_a_merged_window_holds_for_each_of_its_rows(tmp_path):
    def merge(sheet):
        sheet["E2"] = "10:00"
        sheet.merge_cells("E2:E3")

    assert dpframe.read(saved(tmp_path, merge)).windows[:, 1].tolist() == [600, 600]


def test_a_formula_without_a_result_passes_for_a_name_but_not_for_a_number(tmp_path):
    instance = dpframe.read(saved(tmp_path, lambda sheet: sheet.cell(3, 1, "=A1")))
    assert instance.names == ("Depot", "=A1")
    assert "formulas such as that in A3 have no stored result" in instance.notices[0]
    for value in ("=B3*2", "#N/A", "1,250"):
        with pytest.raises(InputError, match=r"a.xlsx, sheet Stops, line 3: expected a number"):
            dpframe.read(saved(tmp_path, lambda sheet, value=value: sheet.cell(3, 6, value)))


def test_sheets_are_told_apart_by_name_and_by_content(tmp_path):
    path = saved(tmp_path, str, Notes=[["Ring first"]], Sheet3=[["van", "max stops"], ["Blue", 4]])
    instance = dpframe.read(path)
    assert (instance.vehicle_names, instance.notices[0]) == ({1: "Blue"}, "the sheet 'Notes' is not used")
    path = saved(tmp_path, str, Tuesday=[*ROWS, ["B", 1, 1]])
    with pytest.raises(InputError, match="'Stops', 'Tuesday' could each hold the stops; choose one with --sheet"):
        dpframe.read(path)
    assert dpframe.read(path, sheet="tuesday").size == 3
    with pytest.raises(InputError, match="looks like a matrix; name the sheet"):
        dpframe.read(saved(tmp_path, str, Sheet2=[["", "Depot", "A"], ["Depot", 0, 5], ["A", 5, 0]]))


def rewritten(path, member, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    path.write_bytes(buffer.getvalue())
    return path


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml + b" " * workbook.MOST_UNPACKED, "unpacks to .* but the limit is 134,217,728"),
        (lambda xml: xml[:-40], "the workbook is damaged"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY e "eee">]>' + xml[xml.index(b"<worksheet") :], "the workbook is damaged"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="4000000000"'), "spans more than the limit"),
    ],
)
def test_a_damaged_or_huge_workbook_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        dpframe.read(rewritten(saved(tmp_path, str), "xl/worksheets/sheet1.xml", change))


def test_a_wrong_stated_size_hides_no_row(tmp_path):
    path = rewritten(saved(tmp_path, str), "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b"A1:F3", b"A1:C2"))
    assert dpframe.read(path).size == 2


@pytest.mark.parametrize(
    "change",
    [
        bytes,
        lambda xml: xml.replace(b' t="n"', b""),
        lambda xml: xml.replace(b'<c r="C1"', b"<c"),
        lambda xml: xml.replace(b"</row>", b"</row\n>"),
    ],
    ids=["as saved", "as Excel saves", "a cell without a place", "a break within a tag"],
)
def test_numbers_keep_their_places_among_other_cells(tmp_path, change):
    rows = [["a", 1, "b", -2.5, None, 1e-7], [None, None, 10**15, datetime.time(9, 30), 0.1 + 0.2], [], [7, True]]
    path = rewritten(planning.write_workbook(tmp_path / "a.xlsx", {"S": rows}), "xl/worksheets/sheet1.xml", change)
    (sheet,) = workbook.read_workbook(path.read_bytes(), "a.xlsx").sheets
    assert sheet.text.content.split("\n")[:4] == ["a,1,b,-2.5,,1e-07", f",,{10**15},09:30:00,0.3,", "", "7,True,,,,"]


def test_rows_without_a_place_follow_each_other(tmp_path):
    path = planning.write_workbook(tmp_path / "a.xlsx", {"S": [[], [1, 2], [3, 4]]})
    path = rewritten(path, "xl/worksheets/sheet1.xml", lambda xml: re.sub(rb'<row r="1".*?(?=<row)| r="\d+"', b"", xml))
    (sheet,) = workbook.read_workbook(path.read_bytes(), "a.xlsx").sheets
    assert sheet.text.content.split() == ["1,2", "3,4"]


def test_a_row_is_doubtful_if_only_a_number_is_struck_through(tmp_path):
    path = saved(tmp_path, lambda sheet: setattr(sheet["B3"], "font", openpyxl.styles.Font(strike=True)))
    with pytest.raises(InputError, match="line 3: this row is struck through"):
        dpframe.read(path)


@pytest.mark.parametrize("typed", ["Cold.", "\uff43\uff4f\uff4c\uff44", " COLD ; "])
def test_a_skill_is_the_same_however_it_is_typed(typed):
    problem = day(f"x,y,skills\n0,0,\n3,4,{typed}", fleet="name,skills\nVan,cold")
    assert problem.nodes[1].skills == problem.vehicles[0].skills == {"cold"}


ORDERS = "id,x,y,type,demand,earliest,latest,rank,order no\nD,0,0,depot,0,,,,\nA,3,4,pickup,1,5,50,1,SO1\n"
ORDERS += "B,6,8,delivery,1,9,90,2,SO1"


@pytest.mark.parametrize("header", ["time window", "priority", "destination id"])
def test_an_empty_column_does_not_hide_one_that_says_the_same_in_another_way(header):
    top, *rows = ORDERS.split("\n")
    widened = "\n".join([f"{top},{header}", *(f"{row}," for row in rows)])
    _, pickup, _ = day(widened, capacity=5, columns={"rank": "rank"}).nodes
    assert (pickup.windows, pickup.priority, pickup.deliver_at) == (((5, 50),), 10, 2)


@pytest.mark.parametrize(("corner", "minutes"), [("mm:ss", 12.5), ("Time (min:sec)", 12.5), ("h:mm", 750), ("", 750)])
def test_durations_with_a_colon_go_by_the_form_in_the_corner(corner, minutes):
    instance = read("name\nDepot\nA", durations=f"{corner},Depot,A\nDepot,0:00,12:30\nA,12:30,0:00")
    assert instance.travel_time[0, 1] == minutes


def test_a_depot_that_closes_for_lunch_is_refused():
    depots = 'name,lat,lon,time window\nYard,52.2,5,"8:00-12:00, 14:00-18:00"'
    with pytest.raises(InputError, match=r"depot.csv, line 2: expected one range of times"):
        read("name,lat,lon\nA,52.1,5\nB,52,5.2", depot=depots, fleet="name\nVan")


def test_a_blank_in_the_table_of_depots_keeps_the_hours_of_the_depots_row():
    stops = "name,lat,lon,time window\nDepot,52,5,8:00-17:00\nA,52.1,5,\nB,52,5.2,"
    depots = "name,lat,lon,opening hours\nDepot,52,5,\nYard,52.2,5,6:00-20:00"
    vehicles = day(stops, depot=depots, fleet="name,start\nVan,Depot\nTruck,Yard").vehicles
    assert [each.hours for each in vehicles] == [(480, 1020), (360, 1200)]


def test_columns_beside_the_stops_may_repeat_the_place_of_the_depots_row():
    stops = "name,lat,lon,depot lat,depot lon\nA,52.1,5,52,5\nDepot,52,5,52,5\nB,52,5.2,52,5"
    assert read(stops).names == ("Depot", "A", "B")


def test_a_service_that_looks_like_seconds_is_refused_beside_a_break_without_a_unit():
    stops, fleet = "name,lat,lon,service\nDepot,52,5,0\nA,52.1,5,600", "name,break,break window\nVan,30,11:00-13:00"
    with pytest.raises(InputError, match="'service' have no unit, and they look like seconds"):
        read(stops, fleet=fleet)


@pytest.mark.parametrize(
    ("fleet", "expected"),
    [
        ("name,count,fixed cost\n,-,$\nVan,1,80", {"fixed_cost": 80}),
        ("name,distance cost\n,EUR/mi\nVan,1.609344", {"distance_cost": 1}),
        ("name,speed,range\n,km/h,km\nVan,30,90", {"speed": 0.5, "max_distance": 90}),
    ],
)
def test_a_row_of_units_may_have_currencies_and_rates(fleet, expected):
    (vehicle,) = day(GLOBE, fleet=fleet).vehicles
    assert {name: getattr(vehicle, name) for name in expected} == pytest.approx(expected)


def test_a_row_of_dashes_is_no_vehicle():
    with pytest.raises(InputError, match=r"fleet.csv, line 3: this row says nothing of a vehicle"):
        read(GLOBE, fleet="name,max stops\nVan,1\n-,-")


@pytest.mark.parametrize("header", ["second window", "Second time window", "window 2"])
def test_a_second_window_is_not_one_in_seconds(header):
    _, stop = day(f"x,y,time window,{header}\n0,0,,\n3,4,100-200,300-400").nodes
    assert stop.windows == ((100, 200), (300, 400))
