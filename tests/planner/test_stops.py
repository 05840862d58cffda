# ruff: noqa: RUF001
"""Tables as planners write them: units, times, depots, and the advice that a refusal gives."""

import math
import re
import shlex

import pytest

import dpframe
from dpframe import InputError, Text

INF = math.inf


def read(content, **options):
    return dpframe.read(Text(content, "a.csv"), **options)


def table(headers, *rows):
    """The depot and then customers, on a line, with more columns."""
    return "\n".join([f"x,y,{headers}", *(f"{3 * index},{4 * index},{row}" for index, row in enumerate(rows))])


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return str(caught.value)


def advice(message):
    """Each run of --column options in a message, as a shell would split it."""
    runs = re.findall(r"(?:--column (?:'[^']+'|[^\s']+=\w+) ?)+", message)
    return [dict(word.rsplit("=", 1) for word in shlex.split(run)[1::2]) for run in runs]


def solve(instance):
    result = dpframe.solve(instance, engine="tensor", policy="cost", dense=True, beam_size=50)
    assert result.status == "optimal"
    return result.cost


@pytest.mark.parametrize(
    ("content", "options", "cost"),
    [
        ("name,x,y,demand (t),capacity (kg)\nDepot,0,0,0,1000\nA,30,40,0.8,\nB,30,40,0.8,", {}, 200),
        ("name,x,y,demand (t),capacity (kg)\nDepot,0,0,0,1000\nA,30,40,0.1,\nB,30,40,0.9,", {}, 100),
        ("name,x,y,demand (kg),capacity (t)\nDepot,0,0,0,1.001\nA,30,40,1,\nB,30,40,1000,", {}, 100),
        ("name,x,y,earliest,latest,service (seconds)\nDepot,0,0,08:00,17:00,0\nA,3,4,09:00,12:00,600", {}, 10),
        ("x,y,latest (s),service (s)\n0,0,,0\n1,0,60,20\n2,0,140,20\n3,0,220,20\n4,0,300,20", {}, 8),
        (
            "name,x,y,Delivery From,Delivery To\nDepot,0,0,08:00,18:00\nA,10,0,09:00,09:30\nB,10,10,13:00,13:30\n"
            "C,0,10,11:00,11:30",
            {},
            20 + 20 * math.sqrt(2),
        ),
        ("name,x,y,Opening Time,Closing Time\nDepot,0,0,08:00,18:00\nA,3,4,09:00,10:00", {}, 10),
        ("id,x,y,earliest,latest\nC1,30,0,100,120\nC2,30,40,40,60\nDEPOT,0,0,0,300", {}, 120),
        ("name,x,y,packages\nDepot,0,0,0\nA,3,4,2\nB,6,8,2", {"capacity": 3}, 30),
        ("name,X,Y\nDepot,10.00,60.00\nA,10.20,60.00\nB,10.20,60.10\nC,10.00,60.10", {"columns": {"X": "x"}}, 0.6),
    ],
)
def test_an_ordinary_table_gets_its_true_optimum(content, options, cost):
    assert solve(read(content, **options)) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("headers", "demand", "capacity", "share"),
    [
        ("weight_t,capacity_kg", "0.5", "1000", 0.5),
        ("weightKg,Vehicle capacity in tonnes", "500", "2", 0.25),
        ("weightkg,capacitytonnes", "500", "2", 0.25),
        ("Load [lbs],Capacity [kg]", "1000", "907.18474", 0.5),
        ("Weight / g,Capacity / kg", "500", "2", 0.25),
        ("Volume (m³),Capacity (litres)", "0.5", "2000", 0.25),
        ("volume_m3,capacity (l)", "0.5", "2000", 0.25),
        ("Total weight (100 kg),capacity (t)", "5", "2", 0.25),
        ("kg,Truck capacity (t)", "500", "2", 0.25),
        ("Gewicht in kg,Kapazität (t)", "500", "2", 0.25),
        ('"Вес, кг","Грузоподъёмность, т"', "500", "2", 0.25),
        ("重量（吨）,载重kg", "0.5", "2000", 0.25),
        ("demand,capacity", "1.5 t", "3000kg", 0.5),
        ("demand (kg),capacity (kg)", "1.5 t", "3000", 0.5),
        ("demand (tons),capacity (ton)", "1", "4", 0.25),
        ("No. of pallets,Capacity (pallets)", "1", "4", 0.25),
        ("Pallet(s),capacity (units)", "1", "4", 0.25),
        ("demand (barrels),capacity (Barrels)", "1", "4", 0.25),
        ("weight (kg),capacity", "2", "1000", 0.002),
        ("demand (daily),capacity (per truck)", "1", "4", 0.25),
    ],
)
def test_demand_and_capacity_come_out_in_one_unit(headers, demand, capacity, share):
    instance = read(table(headers, f"0,{capacity}", f"{demand},"))
    assert instance.demand[1] / instance.capacity == share


def test_units_may_differ_between_cells_or_stand_in_a_row_or_a_column():
    assert read(table("demand", "0", "1.1 t", "300 kg"), capacity=2000).demand.tolist() == [0, 1100, 300]
    assert read(table("qty,UoM", ",", "1.1,t", "300,KG"), capacity=2000).demand.tolist() == [0, 1100, 300]
    assert read("x,y,demand,capacity\n,,t,[kg]\n0,0,0,1500\n1,1,1,").capacity == 1.5
    assert read("x;y;Menge\n0;0;0\n1;1;1,5 t", capacity=2).demand.tolist() == [0, 1.5]


@pytest.mark.parametrize(
    ("headers", "demand", "capacity"),
    [
        ("demand (kg),capacity (m3)", "1", "4"),
        ("weight,capacity (m3)", "1", "4"),
        ("volume,capacity_kg", "1", "4"),
        ("pallets,capacity (kg)", "1", "4"),
        ("boxes,capacity (pallets)", "1", "4"),
        ("demand (tons),capacity (kg)", "1", "4000"),
        ("demand (gal),capacity (l)", "1", "4"),
        ("demand (stone),capacity (kg)", "1", "40"),
        ("demand (t),capacity", "0.8", "1000"),
        ("demand (kg),capacity", "800", "3.5"),
        ("demand,capacity (kg)", "0.8", "1000"),
        ("demand (kg),capacity", "2 m3", "4"),
        ("demand (min),capacity", "2", "4"),
        ("demand,capacity", "2 widgets", "4"),
    ],
)
def test_units_that_cannot_be_reconciled_are_refused(headers, demand, capacity):
    assert "--column" in refusal(table(headers, f"0,{capacity}", f"{demand},"))


def test_wide_digits_a_code_fence_and_a_rule_under_the_header_do_no_harm():
    assert read("```csv\nx,y\n-,---\n0,0\n３,４．０\n```").distance[0, 1] == 5


def test_a_bare_number_among_cells_with_units_is_refused():
    assert "line 4: expected a unit that converts to t" in refusal(table("demand", "0", "1 t", "300"), capacity=9)


def test_a_notice_names_the_unit_that_is_assumed():
    assert "--capacity 2 is taken in t," in read(table("demand (t)", "0", "1"), capacity=2).notices[0]
    assert "'capacity' has no unit and is taken in kg" in read(table("load_kg,capacity", "0,9", "1,")).notices[0]


def test_a_count_is_the_demand_only_under_a_capacity_and_without_a_rival():
    assert read(table("boxes", "0", "2")).demand is None
    assert read(table("boxes,weight", "0,0", "2,7"), capacity=9).demand.tolist() == [0, 7]
    assert "both give the demand" in refusal(table("Menge,Gewicht", "0,0", "2,7"), capacity=9)


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        *((header, "600", 10) for header in ("service_s", "service(s)", "ServiceTimeSec", "Standzeit [Sek.]")),
        *((header, "10", 10) for header in ("Service Time in min", "service (m)", "service", "t_service", "服务时间")),
        *(("service", cell, 90) for cell in ("5400 s", "1.5 h", "90min", "1h30", "1 hr 30 mins", "PT1H30M", "1:30")),
        ("duration_hours", "0.1", 6),
        ("service (min)", "30 s", 0.5),
        ("service (mm:ss)", "10:30", 10.5),
        ("service", "00:10:30", 10.5),
        ("service", "-", 0),
    ],
)
def test_service_times_become_minutes(header, cell, minutes):
    assert read(table(f"open,close,{header}", "8:00,18:00,", f"9:00,12:00,{cell}")).service.tolist() == [0, minutes]


@pytest.mark.parametrize(
    "headers",
    [
        *("Delivery From,Delivery To", "Opening Time,Closing Time", "Earliest arrival,Latest arrival"),
        *("Not before,Not after", "Open from,Open until", "Time window (start),Time window (end)", "TW_Begin,TW_End"),
        *("Zeitfenster von,Zeitfenster bis", "Heure de début,Heure de fin", "de,à", "Desde,Hasta", "с,до"),
        *("Время с,Время до", "开始时间,结束时间", "earliest (hh:mm),latest (CET)"),
    ],
)
def test_the_ends_of_a_window_go_by_many_names(headers):
    assert read(table(headers, ",", "9:00,13:30")).windows.tolist() == [[0, INF], [540, 810]]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        *(("from,to", cells) for cells in ("9am,1.30 p.m.", "9h,13h30", "9 Uhr,13.30 Uhr", "9時,午後1時30分")),
        ("from,to", "2024-03-05T09:00:00+01:00,2024-03-05T13:30:00+01:00"),
        ("from,to", "05/03/2024 09:00,05/03/2024 1:30 PM"),
        *(("from,to", cells) for cells in ("0900,1330", "09.00,13.30", "9:00,13.30")),
        ("from (h),to (h)", "9,13.5"),
        ("from_s,to_s", "32400,48600"),
        ("from (hh.mm),to (Uhr)", "9,13.30"),
        ("from (HHMM),to (HHMM)", "0900,1330"),
        *(("Time window", cell) for cell in ("09:00-13:30", "9am - 1:30pm", "9 to 1:30 pm", "9.00–13.30", "9h-13h30")),
        *(("slot", cell) for cell in ("9-13:30", "540-810", '"[540, 810]"', "9:00～13:30", "von 9 bis 13.30 Uhr")),
        ("Hours", "9-13.5"),
        ("Opening hours", "9.00-13.30"),
        ("Delivery time", "2024-03-05 09:00-13:30"),
        ("Öffnungszeiten", "9:00 - 13:30 Uhr"),
        ("window (h)", "9-13.5"),
        ("window (h)", "9.00-13.50"),
    ],
)
def test_a_window_may_be_written_in_many_ways(headers, cells):
    assert read(table(headers, ",", cells)).windows.tolist() == [[0, INF], [540, 810]]


def test_a_range_may_be_open_or_lie_in_the_afternoon():
    windows = read(table("window", "any", "before 12:00", "after 2pm", "1-3pm", "11-1pm", "9:00-")).windows
    assert windows.tolist() == [[0, INF], [0, 720], [840, INF], [780, 900], [660, 780], [540, INF]]


def test_days_count_from_the_first_date():
    instance = read(table("from,to", "2024-02-28 22:00,2024-03-01 06:00", "2024-02-29 01:00,2024-02-29 02:00"))
    assert instance.windows.tolist() == [[1320, 3240], [1500, 1560]]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("window", '"9:00-12:00, 14:00-17:00, 18:00-19:00"'),
        ("window", "morning"),
        ("window", "9:00"),
        ("window", "09:00-05:00"),
        ("window,latest", "9:00-12:00,11:00"),
        ("from,to", "03/04/2024 09:00,04/04/2024 09:00"),
        ("from,to", "2024-03-05T09:00Z,2024-03-05T12:00+01:00"),
        ("from,to", "9:00,13:00 am"),
        ("from (shifts),to (shifts)", "1,2"),
        ("from (km),to (km)", "1,2"),
        ("due", "9:00-12:00"),
        ("to,service", "12:00,9 am"),
    ],
)
def test_times_that_cannot_be_honoured_are_refused(headers, cells):
    assert "--column" in refusal(table(headers, ",", cells))


@pytest.mark.parametrize("header", ["Remarks", "Когда", "", "Lunch from"])
@pytest.mark.parametrize(
    "cell",
    [
        *("09:00", "09:00-12:00", "9am - 1pm", "9 AM", "2024-03-05 09:30", "2024-03-05T09:30:00Z", "9h30", "8-12"),
        *("9.00-12.00", "8-12 Uhr", "14h", "0900", "0900-1200", "call before 10:30", "10 min", "600 s", "PM", "9時"),
    ],
)
def test_a_column_of_times_is_refused_whatever_its_header_until_it_is_ignored(header, cell):
    content = table(f"{header},phone", ",1", f"{cell},2")
    message = refusal(content)
    assert "line 3: column" in message
    assert read(content, columns=advice(message)[-1]).windows is None


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Address", ("12 Am Markt", "10-12 High St", "Flat 4h")),
        ("House", ("12a", "4d", "7")),
        ("Door", ("7", "10-12", "3")),
        ("Price", ("9.30", "12.99", "5.00")),
        ("Zip", ("00-950", "31-042", "10115")),
        ("Phone", ("030-1234", "555-0100", "+31 20 123 4567")),
        ("Created", ("2024-03-05", "2024-03-06", "")),
        ("Predecessor", ("", "", "")),
        ("Delivery to", ("Ann", "Bob", "")),
        ("Pallet no", ("1", "2", "3")),
        ("Ships from", ("Depot", "Depot", "Depot")),
        ("Item(s)", ("nails", "glue", "")),
        ("Warehouse", ("North", "North", "North")),
    ],
)
def test_a_harmless_column_is_left_out_with_a_notice(header, cells):
    (notice,) = read(table(header, *cells)).notices
    assert header in notice and "--column" in notice


@pytest.mark.parametrize(
    "content",
    [
        table("Halt (min)", "0", "10"),
        table("Wartezeit", "0", "10"),
        table("Info", "", "Mo-Fr 9-12"),
        table("Info", "8.00", "9.30"),
        table("Info", "egal", "egal", "9 bis 12"),
        table("Hours", "0", "2"),
        table("Bis", "900", "200"),
        table("Zeitfenster", "", "nicht mittags"),
        table("Unit weight", "0", "2"),
        table("demand,Gewicht,capacity (kg)", "0,0,90", "2,70,"),
        table("Job", "", "Pickup"),
        table("to,Date", "18:00,2024-03-05", "12:00,2024-03-06"),
        table("to,speed", "18:00,30", "12:00,30"),
        table("type", "08:00-18:00", "09:00-12:00"),
    ],
)
def test_other_signs_of_a_constraint_are_refused(content):
    assert "=ignore" in refusal(content)


@pytest.mark.parametrize(
    ("content", "windows", "service"),
    [
        (table("Zu,Auf", "18:00,8:00", "12:00,9:00"), [540, 720], None),
        (table("Wann", "", "9am - noon"), [540, 720], None),
        (table("Service time", "", "9:00-12:00"), [540, 720], None),
        (table("window", "8-18", "9-12"), [540, 720], None),
        (table("open,close", "8.00,18.00", "9.30,12.00"), [570, 720], None),
        ("lat,lon,open,close\n52,5,800,1800\n52.1,5,930,1200", [570, 720], None),
        (table("open (hrs),close (hrs)", "0800,1800", "0930,1200"), [570, 720], None),
        (table("open,close", "0.333333333,0.75", "0.395833333,0.5"), [570, 720], None),
        (table("open,close", "45356.3333333,45356.75", "45356.375,45356.5"), [65313180, 65313360], None),
        (table("Hours", "8.00-18.00", "9.30-12.00"), [570, 720], None),
        (table("open,close", "8:00,18:00", "9,12:00"), [540, 720], None),
        ("lat,lon,open,close\n52,5,8,18\n52.1,5,9,12", [540, 720], None),
        ("lat,lon,open,close\n52,5,0,86400\n52.1,5,32400,43200", [540, 720], None),
        (table("open,close,service (s)", "0,900,0", "60,120,30"), [1, 2], 0.5),
        (table("open (h),close (h),service", "8,18,0", "9,12,0.5"), [540, 720], 30),
        (table("open,close,service", "8:00,18:00,0", "9:00,12:00,600"), [540, 720], 10),
        (table("open,close,service", "8:00,18:00,0", "9:00,12:00,10:00"), [540, 720], 10),
    ],
)
def test_the_first_advice_on_doubtful_times_ends_in_the_likely_reading(content, windows, service):
    instance = read(content, columns=advice(refusal(content))[0])
    assert instance.windows[1].tolist() == windows
    assert service is None or instance.service[1] == service


@pytest.mark.parametrize(
    ("content", "capacity"),
    [
        (table("floor,Fracht", "0,0", "1,2"), 5),
        (table("demand", "0", "2"), None),
        (table("weight,volume", "0,0", "1,2"), 5),
        (table("load (tons),capacity (kg)", "0,4000", "1,"), None),
        (table("load (t),capacity", "0,4000", "1,"), None),
        (table("lat,lon", "52,5", "53,6"), None),
        (table("Lunch,Break", "12:00,13:00", "12:00,12:30"), None),
        (table("open,close,Lunch", "8:00,18:00,", "9:00,17:00,12:00-13:00"), None),
        (table("window", "8-18", "9-12"), None),
        (table("open,close,service (s)", "0,900,0", "60,120,30"), None),
        (table("depot", "no", "no"), None),
        (table("Note,Note", "a,9:00", "b,10:00"), None),
        ("x (deg),y (deg)\n5,52\n6,53", None),
    ],
)
def test_every_advised_option_leads_to_a_table_that_reads(content, capacity):
    choices = [choice for choice in advice(refusal(content, capacity=capacity)) if "MEANING" not in choice.values()]
    assert choices
    for columns in choices:
        assert read(content, capacity=capacity, columns=columns).size == 2


def test_coordinates_come_out_in_one_unit():
    instance = read("x (m),y (km)\n0,0\n3000,4")
    assert (instance.distance[0, 1], instance.unit) == (5000, "m")
    assert read("x,y\n0,0\n3 km,4000 m").distance[0, 1] == 5
    assert "--column" in refusal("x (m),y (px)\n0,0\n3,4")


def test_metres_become_km_beside_real_times_only():
    instance = read("x_m,y_m,latest\n0,0,18:00\n3000,4000,0:05")
    assert (solve(instance), instance.unit) == (10, "km")
    assert read("x_m,y_m,latest\n0,0,20000\n3000,4000,5000").distance[0, 1] == 5000


@pytest.mark.parametrize(
    "content",
    [
        "lat,lon\n0,0\n52.5° S,5.25 E",
        'lat,lon\n0,0\n"52°30\'0""S",5°15\'E',
        f"lat (rad),lon_rad\n0,0\n{math.radians(-52.5)},{math.radians(5.25)}",
        "X (longitude),Y (lat)\n0,0\n5.25,-52.5",
        "Широта (WGS84),Долгота (decimal degrees)\n0,0\n-52.5,5.25",
    ],
)
def test_angles_become_decimal_degrees(content):
    instance = read(content)
    assert (instance.coordinates[1].tolist(), instance.unit) == (pytest.approx([5.25, -52.5]), "km")


@pytest.mark.parametrize("content", ["X,Y\n10.00,60.00\n10.20,60.10", "X,Y\n37.7749,-122.4194\n34.0522,-118.2437"])
def test_degrees_under_x_and_y_are_refused_with_both_readings(content):
    message = refusal(content)
    assert "look like decimal degrees" in message
    assert [read(content, columns=columns).unit for columns in advice(message)] == ["km", ""]


@pytest.mark.parametrize("rows", ["0.25,0.5\n0.75,0.125", "40,50\n45,55", "1.5,80.25\n70.5,3.125", "500.5,20\n501,21"])
def test_plain_coordinates_get_no_notice(rows):
    assert read(f"x,y\n{rows}").notices == ()


@pytest.mark.parametrize(
    ("header", "other", "mark"),
    [
        *(("id", "C{}", mark) for mark in ("DEPOT", "depot_1", "Dépôt", "DC", "Depot0")),
        *(("name", "Shop {}", mark) for mark in ("Main Depot", "Leeds (depot)", "Depot Utrecht", "Warehouse", "Склад")),
        *(("Role", "customer", mark) for mark in ("Depot", "central warehouse", "start")),
        ("Typ", "Kunde", "Lager"),
        ("类型", "客户", "配送中心"),
        ("Category", "shop", "depot"),
        ("type", "C", "D"),
        ("Location category", "Customer", "Warehouse"),
        ("name", "Shop {}", "Depot - 5 High Street"),
        ("name", "Shop {}", "Leeds Depot"),
        ("is_warehouse", "0", "1"),
        ("Dépôt", "non", "oui"),
        ("Is start", "", "TRUE"),
    ],
)
def test_the_depot_is_found_wherever_it_is_marked(header, other, mark):
    instance = read(table(header, other.format(1), other.format(2), mark, other.format(3)))
    assert instance.coordinates[0].tolist() == [6, 8]


@pytest.mark.parametrize(
    "content",
    [
        table("name", "Depot 1", "A", "Depot 2"),
        table("name", "A", "Depot Leeds", "Depot York"),
        table("name", "Warehouse North", "A", "Warehouse South"),
        table("id,name", "DEPOT,Leeds", "1,A", "2,Depot"),
        table("type", "shop", "depot", "Depot"),
        table("name,demand,capacity", "Leeds warehouse,0,9", "A,1,", "York warehouse,0,"),
        table("type,depot", "depot,", "shop,x", "shop,"),
        table("Category", "depot", "shop", "depot"),
    ],
)
def test_several_depots_are_refused(content):
    assert re.search("several depots need a table of vehicles.*--column", refusal(content))


@pytest.mark.parametrize(
    "content",
    [
        table("name,to", "Kitchen,18:00", "Home Depot,18:00"),
        table("name,to", "Depot,18:00", "Warehouse,18:00"),
        table("name,demand,capacity", "Farm,0,9", "Warehouse,5,"),
        table("name,demand,capacity", "Farm,0,9", "Depot Street Cafe,5,"),
        table("name,depot", "Farm,yes", "Depot,no"),
        table("name", "Farm", "Home Depot (Leeds)"),
        table("name,to", "Kitchen,18:00", "Food Depot,12:00"),
        table("name,to", "Factory,18:00", "Warehouse,12:00"),
        table("name,to", "Kitchen,18:00", "Acme (warehouse),12:00"),
        "name,x,y\nDepot,0,0\nA,3,4\nDepot,0,0",
    ],
)
def test_a_customer_that_sounds_like_a_depot_stays_a_customer(content):
    assert read(content).coordinates[0].tolist() == [0, 0]


def test_a_mere_hint_of_a_depot_needs_the_demands_to_bear_it_out():
    assert read(table("name,demand", "A,4", "Leeds warehouse,0"), capacity=5).names[0] == "Leeds warehouse"
    assert "add a column 'depot'" in refusal(table("name,to", "A,12:00", "Leeds warehouse,18:00"))
    assert read(table("name,to,depot", "A,12:00,", "Leeds warehouse,18:00,yes")).names[0] == "Leeds warehouse"


@pytest.mark.parametrize("content", ["nr,Ost,Nord\n1,0,0\n2,3,4\n3,9,4", "Ost,Nord,Wer\n0,0,Ann\n3,4,Bob"])
def test_unknown_headers_of_coordinates_get_advice_that_works(content):
    assert "--column HEADER=x" in refusal(content)
    assert read(content, columns={"Ost": "x", "Nord": "y"}).distance[0, 1] == 5


def test_the_user_can_give_any_column_a_meaning():
    columns = {
        "o": "x",
        " N ": "y",
        "Fracht (t)": "demand",
        "#4": "service (s)",
        "weight": "ignore",
        "K": "capacity_kg",
    }
    instance = read("O,N,Fracht (t),,weight,K\n0,0,0,0,x,1500\n3,4,1,90,y,", columns=columns)
    assert (instance.distance[0, 1], instance.capacity, instance.service[1]) == (5, 1.5, 1.5)


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("x,y\n0,0\n1,1", {"z": "demand"}, "line 1: --column names 'z', but the columns are 'x', 'y'"),
        ("x,y\n0,0\n1,1", {"x": "mass"}, "expected one of id, name, x"),
        ("x,y\n0,0\n1,1", {"x": "ignore"}, "needs columns for x and y"),
        ("x,y\n0,0\n1,1", {"x": "x", "#1": "y"}, "--column"),
        ("x,y\n0,0\n1,1", ["x=y"], "expected a dict"),
        ("x,y,a\n0,0,1\n1,1,2", {"a": "latitude"}, "no column goes with it"),
        ("e,n\n0,0\n1,1", {"e": "x", "m": "y"}, "--column names 'm', but the columns are 'e', 'n'"),
        (",A,B\nA,0,1\nB,1,0", {"A": "ignore"}, "leave it out for a distance matrix"),
        ("0,1\n1,0", {"A": "ignore"}, "--column names 'A', but the file has no such header"),
        ("DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1", {"a": "x"}, "has another format"),
    ],
)
def test_a_mapping_that_cannot_apply_is_refused(content, columns, message):
    assert message in refusal(content, columns=columns)


@pytest.mark.parametrize("content", ["0,30,50,40\n0,0,40,50\n0,0,0,30\n0,0,0,0", ",a,b,c\na,0,,\nb,3,0,\nc,5,4,0"])
def test_a_half_filled_matrix_is_no_table_of_stops(content):
    instance = read(content)
    assert instance.coordinates is None
    assert instance.distance[0, 2] == instance.distance[2, 0] in (5, 50)
