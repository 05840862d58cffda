"""Tables as planners have them: nothing that may be a rule is dropped, and one message lists what is unclear."""

import itertools
import json
import math
import random
import re
import shlex
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import Font

import dpframe
import planning
from dpframe import InputError, Text
from dpframe.registry import installed
from dpframe_vrp import Stop, Vrp

CASES = Path(__file__).parent / "cases"
VANS = "driver,capacity\nAnna,10\nBram,10\nChris,10"
GLOBE = "name,lat,lon\nDepot,52.09,5.11\nA,52.04,5.17\nB,52.12,5.25\nC,52.15,5.02\n"


def case(name, **options):
    if (CASES / f"{name}-fleet.csv").exists():
        options["fleet"] = f"{name}-fleet.csv"
    files = {key: CASES / value for key, value in options.items() if isinstance(value, str)}
    return dpframe.read(CASES / (name if "." in name else f"{name}.csv"), **options | files)


def read(stops, fleet=None, **options):
    texts = {key: Text(value, f"{key}.csv") for key, value in options.items() if "\n" in str(value)}
    return dpframe.read(Text(stops, "orders.csv"), fleet=fleet and Text(fleet, "vans.csv"), **options | texts)


def refusal(*tables, **options):
    with pytest.raises(InputError) as caught:
        read(*tables, **options)
    return str(caught.value)


def solve(instance):
    result = dpframe.solve(instance, engine="tensor", policy="cost", dense=True, beam_size=500)
    assert result.status == "optimal"
    return result


def served(instance):
    """The stops of each vehicle, by their names."""
    result = solve(instance)
    routes = zip(result.vehicles, result.routes, strict=True)
    return {instance.vehicle_names[id_]: {instance.names[node] for node in route[1:-1]} for id_, route in routes}


def orders(header, *cells):
    """A depot, and the stops A, B and so on with a load of 1 and one more column."""
    rows = (f"{'ABCDEF'[row]},{row + 1},{row % 2},1,{cell}" for row, cell in enumerate(cells))
    return "\n".join([f"name,x,y,load,{header}", "Depot,0,0,,", *rows])


def of_stops(instance, field):
    return [getattr(node, field) for node in installed().build(instance).nodes if isinstance(node, Stop)]


def may_serve(instance):
    """For each stop, the initials of the vehicles that may serve it."""
    has = [vehicle.skills for vehicle in installed().build(instance).vehicles for _ in range(vehicle.count)]
    vehicles = list(zip(instance.vehicle_names.values(), has, strict=True))
    return ["".join(name[0] for name, skills in vehicles if needs <= skills) for needs in of_stops(instance, "skills")]


@pytest.mark.parametrize(
    ("name", "options", "cost", "left_out"),
    [
        ("pickup-code", {}, 14, []),
        ("assigned-driver", {}, 18, []),
        ("destination", {"fleet": "two-vans.csv"}, 0, ["Factory", "Shop"]),
        ("returns", {"fleet": "one-van.csv"}, 8.494, ["B"]),
        ("depot-sheet.xlsx", {}, 140, []),
        ("start-coordinates", {}, 44.478, []),
        ("fleet-headers", {}, 40, []),
        ("fleet-headers-en", {}, 24, []),
        ("priority-words", {}, 10, ["Kiosk", "Studio"]),
        ("one-coordinate-column", {}, 66.717, []),
        ("order-no", {"fleet": "two-vans.csv", "distances": "order-no-km.csv"}, 20, []),
        ("four-stops", {"distances": "table-in-km.json"}, 55.04, []),
        ("four-stops", {"distances": "table-negative.json"}, 41.501, []),
    ],
)
def test_a_planners_table_gets_its_right_plan(name, options, cost, left_out):
    instance = case(name, **options)
    result = solve(instance)
    assert result.cost == pytest.approx(cost, abs=5e-4)
    assert [instance.names[node] for node in result.unserved] == left_out


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("route-column", {"fleet": "one-van.csv"}, "line 3: expected a vehicle .*they are Van.*'Van 1'.*'Van 2'"),
        ("days", {"fleet": "one-van.csv"}, "'date' spreads the stops over several days"),
        ("degrees", {"speed": 60}, "x=longitude --column y=latitude.*on a plane, --column x=x"),
        ("null-island", {}, "line 4: this lies at latitude 0 and longitude 0"),
        ("quote", {}, "line 3: a quotation mark opens here and closes on line 5"),
        ("fleet-header-row", {}, "fleet.csv, line 1: column 'FARDOS_POR_VIAGEM' .*likeliest meaning is capacity"),
        ("four-stops", {"distances": "table-wrong-map.json"}, "the server moved stop 1 by 571 km"),
    ],
)
def test_a_table_that_cannot_be_right_is_refused_with_the_cause(name, options, cause):
    with pytest.raises(InputError, match=cause):
        case(name, **options)


def test_each_driver_keeps_to_a_territory():
    assert served(case("territory")) == {"Anna": {"Bakery", "Hotel"}, "Bram": {"Cafe", "Florist"}}


def test_orders_and_vans_that_are_out_of_the_day_are_set_aside_and_listed():
    instance = case("status", fleet="workshop-fleet.csv")
    assert served(instance) == {"Anna": {"Hotel", "Florist"}}
    assert [each[:3] for each in instance.set_aside] == [
        ("stop", "SO-1", "Bakery"),
        ("stop", "SO-2", "Cafe"),
        ("vehicle", "", "Bram"),
    ]
    assert list(served(case("orders", fleet="workshop-fleet.csv"))) == ["Anna"]


def test_excels_other_calendar_and_its_line_breaks():
    assert case("epoch-1904.xlsx", speed=40).windows.tolist() == [[480, 1440]] * 4
    assert case("carriage-return.xlsx").names[1] == "Main St Back door"


@pytest.mark.parametrize(
    ("header", "delivery", "pickup"),
    [
        *(("type", "D", code) for code in ("P", "PU", "collection", "return", "Pick-up")),
        ("Auftragsart", "Lieferung", "Abholung"),
        ("Art", "L", "A"),
        ("Type", "D", "C"),
        ("Activiteit", "Lossen", "Laden"),
        ("P/D", "drop off", "pick up"),
        ("Job", "", "Recogida"),
        ("is_pickup", "false", "true"),
    ],
)
def test_a_pickup_is_known_by_any_of_its_words(header, delivery, pickup):
    _, first, second, _ = installed().build(read(orders(header, delivery, pickup, delivery), VANS)).nodes
    assert (first.delivery, first.pickup, second.delivery, second.pickup) == ((1,), (), (), (1,))


@pytest.mark.parametrize("cells", [("delivery", "exchange"), ("1", "2"), ("D", "X")])
def test_a_type_that_could_be_a_pickup_is_refused_until_it_is_explained(cells):
    assert "expected a depot, a delivery or a pickup" in refusal(orders("type", *cells), VANS)
    columns = {f"type::{cells[0]}": "delivery", f"type::{cells[-1]}": "pickup"}
    assert of_stops(read(orders("type", *cells), VANS, columns=columns), "pickup")[-1] == (1,)


def test_a_pickup_and_a_delivery_with_one_order_number_are_a_pair():
    stops = "order no,x,y,type,load\n,0,0,depot,\n7,1,0,delivery,2\n7,2,0,pickup,2\n8,3,0,delivery,1"
    _, target, source, other = installed().build(read(stops, VANS)).nodes
    assert (source.deliver_at, source.pickup, target.delivery, other.delivery) == (1, (2,), (), (1,))
    assert read(stops, VANS).order_ids == ("", "7", "7", "8")


@pytest.mark.parametrize(
    ("header", "cells", "kept"),
    [
        ("Order status", ("new", "Canceled", ""), "AC"),
        ("Statut", ("à livrer", "annulée", "livré"), "A"),
        ("Stand", ("offen", "storniert", "offen"), "AC"),
        ("Active", ("yes", "no", "yes"), "AC"),
        ("Cancelled", ("", "x", ""), "AC"),
        ("Include", ("x", "", "x"), "AC"),
        ("State", ("TX", "OK", "NM"), "ABC"),
    ],
)
def test_a_status_is_read_by_its_header_or_its_cells(header, cells, kept):
    assert "".join(read(orders(header, *cells), VANS).names[1:]) == kept


@pytest.mark.parametrize("header", ["In workshop", "Not available", "Unavailable"])
def test_a_yes_may_take_a_vehicle_out(header):
    assert read(orders("Note", "a"), f"name,capacity,{header}\nAnna,9,no\nBram,9,yes").vehicle_names == {1: "Anna"}


def test_a_window_until_midnight():
    stops = "x,y,from,to\n0,0,00:00,00:00\n1,1,09:00,00:00"
    assert read(stops).windows.tolist() == [[0, 1440], [540, 1440]]


def test_a_row_that_is_set_aside_needs_no_place_and_keeps_its_row_in_a_matrix():
    stops = "name,x,y,status\nDepot,0,0,\nA,,,cancelled\nB,3,4,open"
    assert read(stops, distances="0,1,2\n3,0,4\n5,6,0").distance.tolist() == [[0, 2], [5, 0]]


@pytest.mark.parametrize(
    ("header", "cells", "fleet", "expected"),
    [
        ("Who", ("anna", "", "Bram; Chris"), VANS, ["A", "ABC", "BC"]),
        ("Excluded drivers", ("Anna", "", "Bram; Chris"), VANS, ["BC", "ABC", "A"]),
        ("Prohibited vehicles", ("Anna", ""), VANS, ["BC", "ABC"]),
        ("Owner", ("Anna", "Bram"), VANS, ["A", "B"]),
        ("Fahrzeug", ("Auto", "Rad"), "name,capacity\nAuto,9\nRad,9", ["A", "R"]),
        ("Vehicle", ('"1,2"', "012"), "id,driver,capacity\n1,Anna,9\n2,Bram,9\n12,Chris,9", ["AB", "C"]),
        ("Zone", ("2", "13"), "driver,capacity,zones\nAnna,9,1-3\nBram,9,13", ["A", "B"]),
        ("Product", ("Diesel", "Petrol"), "driver,capacity,product\nAnna,9,Petrol\nBram,9,Diesel", ["B", "A"]),
        ("Temp", ("Chilled", "Ambient"), "driver,capacity,reefer\nAnna,9,N\nBram,9,Y", ["B", "AB"]),
        ("Vehicle", ("7", "", "any"), "id,driver,capacity\n7,Anna,9\n8,Bram,9", ["A", "AB", "AB"]),
        ("Vehicle type", ("Truck", "Van"), "name,type,capacity\nAnna,Van,9\nBram,Truck,9", ["B", "A"]),
        ("Route", ("Van 2", "Van"), "name,count,capacity\nVan,2,9\nBike,1,9", ["V", "VV"]),
        ("Driver", ("Bram", "Anna"), "driver,capacity,status\nAnna,9,ok\nBram,9,sick", ["", "A"]),
        ("Zone", ("1", "2", ""), "driver,capacity,zones\nAnna,9,1;2\nBram,9,2\nChris,9,all", ["AC", "ABC", "ABC"]),
        ("Region", ("North", "South"), "driver,capacity,territory\nAnna,9,North\nBram,9,South", ["A", "B"]),
        ("Brand", ("Red", "Blue"), "driver,capacity,brand\nAnna,9,Blue\nBram,9,Red", ["B", "A"]),
        ("Needs cooling", ("yes", "no"), "driver,capacity,Refrigerated\nAnna,9,0\nBram,9,1", ["B", "AB"]),
        ("Piano", ("x", ""), "driver,capacity,has_piano\nAnna,9,true\nBram,9,false", ["A", "AB"]),
        ("Crane", ("Y", "N"), "driver,capacity,skills\nAnna,9,\nBram,9,crane", ["B", "AB"]),
        ("Skills", ("tail lift", ""), "driver,capacity,Tail-lift\nAnna,9,yes\nBram,9,no", ["A", "AB"]),
    ],
)
def test_cells_tie_a_stop_to_its_vehicles(header, cells, fleet, expected):
    assert may_serve(read(orders(header, *cells), fleet)) == expected


@pytest.mark.parametrize(
    ("header", "cells", "fleet"),
    [
        ("Preferred driver", ("Anna", "Bram"), VANS),
        *((header, ("Anna", "Bram"), VANS) for header in ("Barred", "Packed by", "Qwerty driver")),
        ("Excluded zones", ("North", ""), "driver,capacity,zone\nAnna,9,North"),
        ("Region", ("North", "East"), "driver,capacity,region\nAnna,9,North"),
        *((header, ("yes", "no"), "driver,capacity,crane\nAnna,9,yes") for header in ("No crane", "Has crane")),
        ("Product", ("Frozen peas", "Rice"), "driver,capacity,freezer\nAnna,9,yes"),
        ("Returns", ("1", "0"), VANS),
        ("Date cancelled", ("2027-01-01", ""), VANS),
        ("Notes", ("CANCELLED by customer", ""), VANS),
        ("Status", ("Open - on hold", "open"), VANS),
        ("Shipping method", ("Pickup", "Standard"), VANS),
        ("Who", ("Anna", "Zoe"), VANS),
        ("Territory", ("North", "South"), VANS),
        ("Territory", ("North", "West"), "driver,capacity,territory\nAnna,9,North"),
        ("Temperature", ("frozen", "ambient"), VANS),
        ("Tail lift", ("yes", "no"), VANS),
        ("Height", ("2", "3"), "driver,capacity,height\nAnna,9,3"),
        ("Level", ("1", "2"), "id,capacity\n1,9\n2,9"),
        ("Stop order", ("2", "1"), VANS),
        ("After", ("", "A"), VANS),
        ("Road restrictions", ("narrow", "narrow"), VANS),
        ("Notes", ("ring twice", "cancelled"), VANS),
        ("Status", ("open", "in transit"), VANS),
        ("Requirements", ("ring twice", ""), VANS),
        ("Pickup address", ("Mill Road 4", "High Street 12"), VANS),
        ("Weekday", ("Mon", "Tue"), VANS),
        ("Xyz", ("12", "7"), VANS),
        ("Estado", ("Pago aceptado", "Cancelado"), VANS),
        ("Customer", ("yes", "no"), VANS),
        ("Priority (1 = bronze)", ("1", "2"), VANS),
    ],
)
def test_a_column_that_may_be_a_rule_is_refused(header, cells, fleet):
    assert header in refusal(orders(header, *cells), fleet)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Driver notes", ("ring twice", "dog in the yard")),
        ("Contact", ("Anna", "Bram")),
        ("Rechnungs-Nr", ("80012", "80012")),
        ("created_at", ("2027-01-02 09:15", "2027-01-03 11:40")),
        ("Order date", ("2027-01-02", "2027-01-03")),
        ("Delivery date", ("2027-01-04", "2027-01-04")),
        ("COD amount", ("12.5", "40")),
        ("Osoite", ("Mannerheimintie 12", "Aleksanterinkatu 7 B")),
        ("Xyz", ("a@example.com", "b@example.com")),
    ],
)
def test_a_column_that_only_describes_is_passed_on(header, cells):
    instance = read(orders(header, *cells), VANS)
    assert (instance.remarks, any(of_stops(instance, "skills"))) == ({header: ["", *cells]}, False)


def test_one_cell_may_have_two_windows():
    instance = read(orders("window", '"9:00-12:00, 14:00-17:00"', "8h-9h30 et 13h-15h", "10:00-11:00"), VANS)
    assert [stop.windows for stop in installed().build(instance).nodes[1:]] == [
        ((540, 720), (840, 1020)),
        ((480, 570), (780, 900)),
        ((600, 660),),
    ]


def test_a_load_in_a_unit_that_only_the_two_tables_know():
    instance = read("name,x,y,bales\nDepot,0,0,\nA,1,1,4", "name,capacity_bales\nVan,9")
    assert (of_stops(instance, "delivery"), installed().build(instance).vehicles[0].capacity) == ([(4,)], (9,))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(("A", "C", "B"), [100, 1, 10]), (("P2", "P1", ""), [1, 10, 0]), (("H", "1 - Low", "M"), [10, 0, 1])],
)
def test_priorities_in_letters(cells, expected):
    assert of_stops(read(orders("priority", *cells), VANS), "priority") == expected


@pytest.mark.parametrize(
    ("header", "expected"),
    [("Priority (1 = high)", [10, 1]), ("PRIORIDAD (1=MÁS ALTA)", [10, 1]), ("Priority (1 low - 5 high)", [1, 3])],
)
def test_a_header_can_say_what_priority_1_means(header, expected):
    assert of_stops(read(orders(header, "1", "3"), VANS), "priority") == expected


@pytest.mark.parametrize(
    ("stops", "fleet", "cause"),
    [
        (orders("Date", "2027-01-04"), "driver,capacity,date\nAnna,9,2027-01-05", "the stops are for '2027-01-04'"),
        (orders("Note", "a"), "name,capacity,truck\nAnna,9,yes\nBram,9,no", "column 'truck' may restrict"),
        (orders("Note", "a"), "name,capacity,number\nAnna,9,1\nBram,9,2", "column 'number' may restrict"),
        ("name,x,y,No. of orders\nDepot,0,0,\nA,1,1,2\nB,2,2,2", VANS, "column 'No. of orders'"),
        (orders("Note", "a"), "name,vehicle weight (kg)\nVan,3500", "column 'vehicle weight"),
        (orders("Note", "a"), "vehicle id,driver,capacity\nV1,Anna,9\nV1,Bram,9", "line 3: id 'V1' is repeated"),
        ("name,x,y,load\nDepot,0,0,\nA,1,1,1200", "name,capacity\nVan,1.500", "a mark of thousands"),
        ("order no,x,y,load\nSO-1,0,0,0\nSO-2,1,1,5", VANS, "looks like any other stop"),
        ("name,x,y,active\nDepot,0,0,no\nA,1,1,yes\nB,2,2,yes", None, "looks like any other stop"),
        ("ref,x,y,type,load,status\n,0,0,depot,,\n7,1,0,P,2,cancelled\n7,2,0,D,2,open", VANS, "the same status"),
        ("name,x,y\nDepot,5.12,52.09\nA,5.17,52.04\nB,5.2,52.1\nC,0,0", None, "look like decimal degrees"),
        ("name,x,y,EUR\nDepot,0,0,\nA,1,1,2", VANS, "no column of the stops counts against the capacity"),
    ],
)
def test_a_rule_does_not_pass_for_a_label(stops, fleet, cause):
    assert cause in refusal(stops, fleet)


UNCLEAR = (
    "name,lat,lon,load,Fracht,status,service (min),priority\nDepot,52,5,,,,,\nA,52.1,5,1,7,open,soon,3\n"
    "B,52.2,5,lots,8,in transit,5,asap",
    "driver,capacity,Height,max stops\nAnna,9,2.4,few",
)


def test_one_message_lists_all_that_is_unclear_in_every_table():
    lines = refusal(*UNCLEAR).split("\n")
    for place, sample in [
        ("orders.csv, line 1", "'Fracht' .* holds '7'"),
        ("orders.csv, line 3", "'soon'"),
        *(("orders.csv, line 4", cell) for cell in ("'lots'", "'in transit'", "'asap'")),
        ("vans.csv, line 1", "'Height' .* holds '2.4'"),
        ("vans.csv, line 2", "'few'"),
    ]:
        assert sum(bool(re.match(f"{place}: .*{sample}", line)) for line in lines) == 1, sample
    assert {"Fracht=ignore", "vehicles:Height=ignore"} <= {word.rstrip(";") for word in shlex.split(lines[-1])}


def test_saved_answers_serve_each_day_and_an_option_outranks_them():
    answers = """# Kept from day to day
        Fracht = ignore
        Only on Mondays = ignore
        vehicles:Height = ignore
        vehicles:max stops::few = 3
        status::In Transit = skip
        service (min)::soon = 5
    """
    instance = read(*UNCLEAR, answers=answers)
    assert (instance.names, instance.service.tolist()) == (("Depot", "A"), [0, 5])
    assert [each.name for each in instance.set_aside] == ["B", "Fracht", "vehicles:Height"]
    instance = read(*UNCLEAR, answers=answers, columns={"fracht": "demand", "load": "ignore"})
    assert of_stops(instance, "delivery") == [(7,)]
    assert refusal(*UNCLEAR, answers="a=ignore\nb=weird").startswith("answers.csv, line 2: expected one of id")


ORDERS = "id,x,y,window,service\n1,0,30,9:00-17:00,5\n2,40,30,9:00-17:00,5\n3,40,0,9:00-17:00,5"
VAN = "vehicle,shift\nVan,8:00-18:00"


@pytest.mark.parametrize(
    ("fleet", "depot"),
    [
        (VAN, "0,0"),
        (VAN, (0, 0)),
        (None, "0, 0"),
        (VAN, "depot_id,depot_name,depot_x,depot_y,address\n1,Yard,0,0,Mill Road 4"),
        ("vehicle,depot\nVan,2", "id,x,y\n1,9,9\n2,0,0"),
        ("vehicle,StartDepotName,start_x,start_y\nVan,Yard,0,0", None),
        ('vehicle,"start (x, y)"\nVan,"0, 0"', None),
    ],
)
def test_the_depot_may_come_from_outside_the_orders(fleet, depot):
    instance = read(ORDERS, fleet, depot=depot)
    result = solve(instance)
    assert (result.cost, result.unserved) == (140, [])
    assert len({*instance.ids}) == len({*instance.order_ids}) == instance.size


@pytest.mark.parametrize("fleet", [None, VAN, "vehicle,depot\nVan,1"])
def test_an_order_is_not_taken_for_the_depot(fleet):
    assert re.search("line 2: .*looks like any other stop; --depot", refusal(ORDERS, fleet))


def test_a_table_of_depots_gives_hours_and_loading_and_each_stop_may_name_its_own():
    depots = "name,x,y,opens,closes,loading time (min)\nEast,9,0,7:00,15:00,20\nWest,0,0,6:00,12:00,0"
    stops, fleet = "name,x,y,Warehouse\nA,1,0,East\nB,8,0,West\nC,5,0,", "driver,depot\nAnna,West\nBram,East"
    instance = read(stops, fleet, depot=depots)
    assert may_serve(instance) == ["B", "A", "AB"]
    assert [(each.hours, each.loading) for each in installed().build(instance).vehicles] == [
        ((360, 720), 0),
        ((420, 900), 20),
    ]
    assert "several depots need a table of vehicles with a start" in refusal(stops, VAN, depot=depots)
    assert "column 'capacity'" in refusal(stops, fleet, depot="name,x,y,capacity\nEast,9,0,5\nWest,0,0,5")


def test_a_vehicle_may_end_at_other_coordinates_and_a_depot_is_not_added_twice():
    instance = read(GLOBE, "name,start_lat,start_lng,end_lat,end_lng\nVan,52.09,5.11,52,5\nCar,52.09,5.11,,")
    assert (instance.size, [vehicle.end for vehicle in installed().build(instance).vehicles]) == (5, [4, 0])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("lat/lng", '"52.5, -5.25"'),
        ("GPS", '"52.5,-5.25"'),
        ('"Location (lon, lat)"', '"[-5.25, 52.5]"'),
        ("geometry", "POINT (-5.25 52.5)"),
        ("Position", "52°30'N 5°15'W"),
        ("latlon", '"52,5; -5,25"'),
    ],
)
def test_both_coordinates_may_share_a_column(header, cell):
    instance = read(f"name,{header}\nDepot,{cell}\nA,{cell}")
    assert (instance.coordinates[1].tolist(), instance.on_globe) == ([-5.25, 52.5], True)


def test_a_pair_that_reads_both_ways_is_refused_with_each():
    stops = 'name,coordinates\nDepot,"52.1, 5.1"\nA,"52.2, 5.3"'
    assert "coordinates=lat-lon or --column coordinates=lon-lat" in refusal(stops)
    assert read(stops, columns={"coordinates": "lon-lat"}).coordinates[1].tolist() == [52.2, 5.3]


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ("5.2,52.1", "are swapped"),
        ("-52.1,5.2", "latitude has the wrong sign"),
        ("0,5.2", "a coordinate is missing"),
        ("43.1,-75.2", "another place of that name"),
    ],
)
def test_a_place_that_cannot_be_right_is_refused_by_row(point, cause):
    assert re.match(f"orders.csv, line 6: .*{cause}", refusal(f"{GLOBE}D,{point}"))
    assert read(f"{GLOBE}D,{point}", columns={"lat": "latitude (degrees)"}).size == 5


def test_a_far_depot_and_a_tour_of_the_world_are_no_mistakes():
    assert read(GLOBE.replace("52.09,5.11", "40.4,-3.7")).size == 4
    assert read("city,lat,lon\nA,51.5,-0.1\nB,48.9,2.4\nC,40.7,-74\nD,35.7,139.7\nE,-33.9,151.2").size == 5


def test_a_cell_may_have_several_lines_with_commas():
    assert read('name,lat,lon\nDepot,52,5\n"Mill 4,\n3511, Utrecht",52.1,5').size == 2


def test_a_road_table_for_other_stops_is_refused():
    shuffled = "km,Depot,A,B,C\nDepot,0,2,3,1\nA,2,0,4,2\nB,3,4,0,3\nC,1,2,3,0"
    assert "do not fit the stops' coordinates" in refusal(GLOBE, distances=shuffled)
    assert "give this file as --durations" in refusal(GLOBE, distances=shuffled.replace("km", "min"))
    in_km = json.dumps({"distances": json.loads((CASES / "table-in-km.json").read_text())["distances"]}, indent=1)
    assert "do not fit the stops' coordinates" in refusal(GLOBE, distances=in_km)


def test_a_stop_that_is_called_like_a_unit_is_no_row_of_units():
    assert read("name\nD\nA\nB", distances="0,1,2\n3,0,4\n5,6,0").names == ("D", "A", "B")


ROWS = [["name", "x", "y"], ["Depot", 0, 0], ["A", 3, 4], ["B", 6, 8]]


@pytest.mark.parametrize("cause", ["hidden", "struck through"])
def test_a_row_that_the_planner_may_have_taken_out_is_refused(tmp_path, cause):
    book = openpyxl.load_workbook(path := planning.write_workbook(tmp_path / "a.xlsx", {"Stops": ROWS}))
    book["Stops"].row_dimensions[3].hidden = cause == "hidden"
    book["Stops"]["A3"].font = Font(strike=cause != "hidden")
    book.save(path)
    with pytest.raises(InputError, match=f"sheet Stops, line 3: this row is {cause}"):
        dpframe.read(path)


def test_a_sheet_that_may_hold_rules_is_refused_until_it_is_ignored(tmp_path):
    sheets = {"Stops": ROWS, "Vans": [["name"], ["Van"]], "Hours": [["name", "from", "to"], ["A", "9:00", "10:00"]]}
    path = planning.write_workbook(tmp_path / "a.xlsx", sheets)
    with pytest.raises(InputError, match=r"sheet Hours, line 1: this sheet may hold rules.*sheet:Hours=ignore"):
        dpframe.read(path)
    assert [each.name for each in dpframe.read(path, columns={"sheet:Hours": "ignore"}).set_aside] == ["Hours"]


@pytest.mark.parametrize("seed", range(6))
def test_pins_territories_and_statuses_give_the_optimum_of_brute_force_in_any_order_of_rows(seed):
    rng, drivers = random.Random(seed), {"Anna": "North", "Bram": "South", "Chris": "North"}
    stops = [
        (f"S{row}", rng.randint(-20, 20), rng.randint(-20, 20), zone, rng.choice(["", "", pin]), status)
        for row, (pin, zone) in enumerate(rng.choices(list(drivers.items()), k=5))
        for status in [rng.choice(["open", "open", "open", "cancelled"]) if row else "open"]
    ]
    due = [stop for stop in stops if stop[5] == "open"]

    def shortest(own):
        tours = ([(0, 0), *(stop[1:3] for stop in order), (0, 0)] for order in itertools.permutations(own))
        return min(sum(itertools.starmap(math.dist, itertools.pairwise(tour))) for tour in tours)

    able = [[name for name, zone in drivers.items() if zone == stop[3] and stop[4] in ("", name)] for stop in due]
    best = min(
        sum(shortest([stop for stop, chosen in zip(due, choice, strict=True) if chosen == name]) for name in drivers)
        for choice in itertools.product(*able)
    )
    for _ in range(2):
        rows = [",".join(map(str, stop)) for stop in rng.sample(stops, len(stops))]
        vans = [f"{name},{zone},0,0" for name, zone in rng.sample(list(drivers.items()), 3)]
        tables = "\n".join(["id,x,y,area,driver,status", *rows]), "\n".join(["driver,area,start x,start y", *vans])
        assert solve(read(*tables)).cost == pytest.approx(best)


def test_one_table_may_pair_some_stops_by_destination_and_others_by_shipment():
    rows = ["Depot,0,0,,0,,", "A,1,0,pickup,1,B,", "B,2,0,delivery,1,,", "C,4,0,pickup,1,,S-1", "D,3,0,delivery,1,,S-1"]
    stops = dpframe.Text("\n".join(["name,x,y,type,demand,destination,shipment", *rows]))
    nodes = Vrp.from_instance(dpframe.read(stops, capacity=5)).nodes
    assert [stop.deliver_at for stop in nodes[1:]] == [2, None, 4, None]
