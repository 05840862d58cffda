"""The data that a problem declares, from the columns of a planner's tables."""

import csv
import itertools
import math
import random
import re
import shlex
from pathlib import Path

import attrs
import openpyxl
import pytest
import torch

import dpframe
import planning
from cli.harness import QUICK, cli
from dpframe import InputError, Section, Text
from dpframe_cvrp import Cvrp
from dpframe_vrp import Vrp
from gates import Headroom

__all__ = ["cli"]

CASES = Path(__file__).parent / "cases"
GOODS = ("--load", Path(__file__).parents[1] / "release" / "strangers" / "goods.py")
VANS = "name,count,capacity\nVan,2,10"


def declaring(*sections, base=Vrp):
    fields = {section.name: attrs.field(default=None, kw_only=True) for section in sections}
    return attrs.make_class("Own", fields, (base,), frozen=True, eq=False, class_body={"sections": sections})


def orders(header, *cells, delimiter=","):
    """A depot with a blank cell, and the stops A, B and so on."""
    rows = [["name", "x", "y", "load", header], ["Depot", "0", "0", "", "," * header.count(",")]]
    rows += [["ABCDEF"[row], str(row + 1), "0", "1", cell] for row, cell in enumerate(cells)]
    return "\n".join(map(delimiter.join, rows))


def read(plugin, stops, fleet=VANS, **options):
    options |= {"fleet": fleet} if fleet else {"capacity": 10}
    texts = {name: Text(value, f"{name}.csv") for name, value in options.items() if "\n" in str(value)}
    return dpframe.read(Text(stops, "orders.csv"), plugin=plugin, **options | texts)


def data(instance, name):
    value = instance.extras[name]
    return [row.tolist() for row in value] if isinstance(value, tuple) else value.tolist()


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def solve(instance, plugin):
    result = dpframe.solve(instance, plugin=plugin, engine="tensor", policy="cost", dense=True, beam_size=500)
    assert result.status == "optimal"
    return result


def goods_workbook():
    tables = {"Orders": "goods.csv", "Vehicles": "goods-fleet.csv"}
    rows = {title: list(csv.reader((CASES / name).read_text().splitlines())) for title, name in tables.items()}
    typed = {title: [[int(c) if c.isdigit() else c for c in row] for row in own] for title, own in rows.items()}
    return [planning.write_workbook("goods.xlsx", typed)]


@pytest.mark.parametrize("plugin", [("--plugin", "goods"), ()])
@pytest.mark.parametrize(
    "files",
    [
        lambda: [CASES / "goods.csv", "--fleet", CASES / "goods-fleet.csv"],
        lambda: [CASES / "goods.csv", "--capacity", 10],
        goods_workbook,
    ],
)
def test_goods_are_kept_apart_and_shown_to_the_drivers(cli, files, plugin):
    record = cli("solve", *files(), *GOODS, *plugin, *QUICK, "--json", "-o", "plan.xlsx").record
    assert (record["plugin"], record["cost"], len(record["routes"])) == ("goods", 46, 2)
    carried = []
    for sheet in openpyxl.load_workbook("plan.xlsx").worksheets[1:]:
        titles, *rows = [row for row in sheet.values if "goods" in row or {"A", "B", "C"} & {*row}]
        carried.append({row[titles.index("name")]: str(row[titles.index("goods")]) for row in rows})
    assert sorted(carried, key=len) == [{"B": "2"}, {"A": "1", "C": "1"}]


def test_a_column_is_given_a_declared_name_on_the_command_line(cli):
    Path("a.csv").write_text((CASES / "goods.csv").read_text().replace("goods", "Ware"))
    assert (
        cli("solve", "a.csv", "--capacity", 9, "--column", "Ware=goods", *GOODS, *QUICK, "--json").record["cost"] == 46
    )
    assert "ignore, goods as the meaning" in cli("solve", "a.csv", "--column", "Ware=gods", *GOODS).err


def test_a_usual_header_that_a_plugin_declares_too_is_refused_until_the_user_chooses(cli):
    Path("own.py").write_text(GOODS[1].read_text().replace("goods", "priority"))
    Path("a.csv").write_text("x,y,priority\n0,0,0\n3,4,1\n3,4,2")
    solve = ("solve", "a.csv", "--load", "own.py", *QUICK)
    assert "line 1: column 'priority' may be data for the plugin goods" in cli(*solve).err
    choices = ("--plugin", "goods"), ("--plugin", "vrp"), ("--column", "priority=priority")
    assert [cli(*solve, *choice, "--json").record["cost"] for choice in choices] == [20, 10, 10]


def test_a_column_that_only_another_problem_declares_is_refused(cli):
    arguments = ("solve", CASES / "goods.csv", "--capacity", 9, *GOODS, "--plugin", "cvrp", *QUICK, "--json")
    assert "is data for the plugin goods, which the plugin cvrp cannot honour" in cli(*arguments[:-1]).err
    assert cli(*arguments, "--column", "goods=ignore").record["cost"] == 24


def test_columns_of_two_plugins_are_refused(cli):
    Path("own.py").write_text(GOODS[1].read_text().replace("goods", "sort").replace("Goods", "Sorted"))
    Path("a.csv").write_text("x,y,goods,sort\n0,0,0,0\n3,4,1,1")
    message = cli("solve", "a.csv", "--load", "own.py", *GOODS).err
    assert "a.csv, line 1: no installed plugin honours the columns 'goods' and 'sort' together" in message


@pytest.mark.parametrize("base", [Vrp, Cvrp])
@pytest.mark.parametrize("fleet", [VANS, None])
@pytest.mark.parametrize(
    ("form", "cells", "expected"),
    [
        ({}, ("1.5", "", "-2"), [0, 1.5, 0, -2]),
        ({"unbounded": True}, ("1.5", "-", "inf"), [math.inf, 1.5, math.inf, math.inf]),
        ({"unbounded": True}, ("Unlimited", "2"), [math.inf, math.inf, 2]),
        ({"width": 2}, ("22:00-2:00",), [[0, 0], [1320, 1560]]),
        ({"default": 7}, ("€ 2", ""), [7, 2, 7]),
        ({"holds": int, "least": 1}, ("2.0", "3"), [1, 2, 3]),
        ({"holds": bool}, ("Yes", "", "x", "nein"), [False, True, False, True, False]),
        ({"holds": str}, ("frozen food", "", "none"), ["", "frozen food", "", "none"]),
        ({"holds": str}, ("caf\u00e9", "cafe\u0301"), ["", "caf\u00e9", "caf\u00e9"]),
        ({"holds": "node"}, ("b", "Depot"), [0, 2, 0]),
        ({"width": 3}, ("120x80x1.5", "1; 2; 3", '"[4,5,6]"'), [[0, 0, 0], [120, 80, 1.5], [1, 2, 3], [4, 5, 6]]),
        ({"width": 2}, ("9:00-10:30", "5 -2"), [[0, 0], [540, 630], [5, -2]]),
        ({"width": None, "holds": int}, ('"1,2"', "", "3 4 5"), [[], [1, 2], [], [3, 4, 5]]),
        ({"width": None, "holds": str}, ("tail lift; cold", "dry goods"), [[], ["tail lift", "cold"], ["dry goods"]]),
        ({"width": None, "holds": "node"}, ("B C", "", "A"), [[], [2, 3], [], [1]]),
        ({"width": 2, "holds": bool}, ("yes no",), [[False, False], [True, False]]),
    ],
)
def test_each_kind_of_value(base, fleet, form, cells, expected):
    plugin = declaring(Section("mark", per="node", **form), base=base)
    instance = read(plugin, orders("mark", *cells), fleet)
    assert (data(instance, "mark"), instance.remarks["mark"][1]) == (expected, cells[0].strip('"'))


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        *((header, "30", 30) for header in ("Max. Ride", "MAXRIDE", "maxRide?", "ride max", "Max rides", "limit")),
        ("Max ride (0 = none)", "30", 30),
        ("max_ride_min", "30", 30),
        ("Max ride in hours", "1.5", 90),
        ("Max ride (s)", "90", 1.5),
        ("Max ride (hh:mm)", "1.30", 90),
        ("max ride", "1 h 30 min", 90),
        ("max ride", "0:01:30", 1.5),
        ("max ride (km)", "500 m", 0.5),
    ],
)
def test_a_header_is_read_as_people_type_it(header, cell, expected):
    plugin = declaring(Section("max_ride", per="node", keyword="LIMIT"))
    assert data(read(plugin, orders(header, cell)), "max_ride") == [0, expected]


def test_a_name_that_ends_with_a_unit_gets_its_numbers_in_that():
    plugin = declaring(Section("ride_hours", per="node"))
    assert data(read(plugin, orders("Ride (hours)", "2", "1 h")), "ride_hours") == [0, 2, 1]
    assert data(read(plugin, orders("R (min)", "30"), columns={"R (min)": "ride_hours"}), "ride_hours") == [0, 0.5]


def test_a_time_of_day_passes_midnight_with_the_work():
    plugin, night = declaring(Section("cutoff", per="node")), "name,capacity,shift\nVan,9,22:00-6:00"
    instance = read(plugin, orders("cutoff", "23:30", "2:00", "7 am", "21:00", "25:00"), night)
    assert data(instance, "cutoff")[1:] == [60 * hour for hour in (23.5, 26, 31, 21, 25)]
    assert "line 3: the work passes midnight" in refusal(plugin, orders("cutoff", "2:00"), night)
    assert data(read(plugin, orders("cutoff", "2:00"), night, columns={"cutoff": "cutoff"}), "cutoff") == [0, 120]
    assert data(read(plugin, orders("cutoff (h)", "2:00"), night), "cutoff") == [0, 120]
    assert data(read(plugin, orders("cutoff", "2:00"), night.replace("22:00", "1:00")), "cutoff") == [0, 120]


def test_decimal_commas():
    plugin = declaring(Section("risk", per="node"), Section("crate", per="node", width=None))
    instance = read(plugin, orders("risk;crate", "1.200,5;1,5 2", "0,25;3", delimiter=";"))
    assert (data(instance, "risk"), data(instance, "crate")) == ([0, 1200.5, 0.25], [[], [1.5, 2], [3]])
    assert "line 3: '1.200' could be 1200 or a fraction" in refusal(plugin, orders("risk", "1.200", delimiter=";"))
    assert "line 3: expected a number, got '1,5'" in refusal(plugin, orders("crate", '"1,5"'))


def test_a_row_of_values_may_have_a_column_for_each():
    plugin = declaring(Section("crate", per="node", width=2))
    assert data(read(plugin, orders("Crate 2,crate_1", "4,3")), "crate") == [[0, 0], [3, 4]]
    assert data(read(plugin, orders("L,W", "4,3"), columns={"L": "crate", "W": "crate"}), "crate") == [[0, 0], [4, 3]]


@pytest.mark.parametrize("name", ["zone", "priority", "weight", "type", "status", "note", "temperature", "pallets"])
def test_a_declared_name_outranks_the_vocabulary(name):
    instance = read(declaring(Section(name, per="node", holds=int), base=Cvrp), orders(name, "2", "3"), None)
    assert (data(instance, name), instance.demand.tolist()) == ([0, 2, 3], [0, 1, 1])


@pytest.mark.parametrize("header", ["Type of goods", "Goods class", "Gooods"])
def test_a_header_that_resembles_a_declared_name_is_refused_until_it_is_explained(header):
    plugin, stops = declaring(Section("goods", per="node", holds=str)), orders(header, "food", "paint")
    message = refusal(plugin, stops)
    use, drop = (dict([shlex.split(each)[0].split("=")]) for each in re.findall(r"give --column ([^;]+)", message))
    assert message.startswith(f"orders.csv, line 1: column {header!r} may hold the goods")
    assert data(read(plugin, stops, columns=use), "goods") == ["", "food", "paint"]
    assert "goods" not in read(plugin, stops, columns=drop).extras


@pytest.mark.parametrize(
    ("form", "cells", "message"),
    [
        ({"holds": int}, ("1", "2.5"), "line 4: expected a whole number for mark, got 2.5"),
        ({"holds": int}, ("1", "food"), "line 4: expected a number, got 'food'"),
        ({"least": 0}, ("1", "-1"), "line 4: expected a number of 0 or more for mark, got -1"),
        ({"least": 1}, ("1", ""), "line 4: expected a number of 1 or more for mark, got ''"),
        ({}, ("1", "inf"), "line 4: expected a finite number"),
        ({}, ("2 h", "3"), "line 4: expected mark in a unit that converts to min, got '3'"),
        ({"holds": bool}, ("yes", "maybe"), "line 4: expected yes or no for mark, got 'maybe'"),
        ({"holds": str}, ("Food", "food"), "line 4: expected 'Food' in one spelling, got 'food'"),
        ({"holds": str}, ("food", "food."), "line 4: expected 'food' in one spelling, got 'food.'"),
        ({"holds": str}, ("food", "Total"), "line 4: expected a stop in the last row, not the sums"),
        ({"holds": "node"}, ("B", "Z"), "line 4: expected the id or the name of one row"),
        ({"holds": "node"}, ("B", ""), "line 4: expected the id of a node for mark, got ''"),
        ({"width": 2}, ("1 2", "3"), "line 4: expected 2 values"),
        ({"per": "instance"}, ("1", "2"), "line 4: expected the same mark as on line 3, got '2'"),
        ({"per": "arc"}, ("1", "2"), "line 1: mark is declared per arc, which column 'mark' cannot give"),
    ],
)
def test_a_cell_that_does_not_fit_is_refused_with_its_line(form, cells, message):
    plugin = declaring(Section("mark", **{"per": "node"} | form))
    assert refusal(plugin, orders("mark", *cells)).startswith(f"orders.csv, {message}")


@pytest.mark.parametrize(
    ("stops", "fleet", "message"),
    [
        (orders("gate,Gate", "1,2"), VANS, "orders.csv, line 1: columns 'gate' and 'Gate' both give the gate"),
        (orders("gate", "1"), "name,capacity,gate\nVan,9,1", "fleet.csv, line 1: gate is declared per node"),
        (orders("height", "1"), "name,capacity,height\nVan,9,1", "fleet.csv, line 1: columns 'height' and 'height'"),
        (orders("gate", "1"), "name,capacity,height\nVan,9,2\nCar,9,", "fleet.csv, line 3: expected a number of 1 or"),
        (orders("gate (cm)", "250"), "name,capacity,height (m)\nVan,9,2", "fleet.csv, line 1: column 'height (m)' is"),
    ],
)
def test_columns_that_do_not_fit_together_are_refused(stops, fleet, message):
    plugin = declaring(Section("gate", per="node"), Section("height", per="vehicle", least=1))
    assert refusal(plugin, stops, fleet).startswith(message)


@pytest.mark.parametrize(
    ("header", "other"), [("limit (mi)", "the distance is in km"), ("limit (t)", "a load is in kg")]
)
def test_a_unit_unlike_that_of_the_distances_or_the_loads_is_refused_until_it_is_confirmed(header, other):
    plugin, stops = declaring(Section("limit")), f"lat,lon,load (kg),{header}\n52,5,0,2\n52.1,5,1,"
    assert other in refusal(plugin, stops)
    assert read(plugin, stops, columns={header: "limit"}).extras["limit"] == 2
    assert read(plugin, stops.replace(header, "limit (m)")).extras["limit"] == 2


def test_stops_and_vehicles_must_spell_a_word_alike():
    plugin = declaring(Section("zone", per="node", holds=str), Section("vehicle_zone", per="vehicle", holds=str))
    tables = orders("Zone", "North"), "name,capacity,Zone\nVan,9,north"
    assert "line 2: expected 'North' in one spelling, got 'north'; give --column vehicles:Zone::north=North" in refusal(
        plugin, *tables
    )
    instance = read(plugin, *tables, columns={"vehicles:Zone::north": "North"})
    assert (data(instance, "zone"), data(instance, "vehicle_zone")) == (["", "North"], ["North"])


def test_words_with_a_space_are_listed_alike_for_stops_and_vehicles():
    has = Section("has", per="vehicle", holds=str, width=None)
    plugin, fleet = declaring(Section("aid", per="node", holds=str), has), "name,capacity,has\nVan,9,tail lift"
    assert data(read(plugin, orders("aid", "tail lift"), fleet), "has") == [["tail lift"]]
    plugin, fleet = declaring(Section("aid", per="node", holds=str, width=None), has), f"{fleet}; cold"
    assert "line 2: expected words that are listed alike" in refusal(plugin, orders("aid", "tail lift"), fleet)
    assert data(read(plugin, orders("aid", '"tail lift,"'), fleet), "aid") == [[], ["tail lift"]]


def test_data_follows_its_row_past_sorting_statuses_and_a_table_of_depots():
    plugin = declaring(Section("mark", per="node", holds=int), Section("after", per="node", holds="node", width=None))
    stops = "id,x,y,status,mark,after\n30,1,1,open,3,10\n20,2,2,cancelled,oops,\n10,3,3,open,1,Yard"
    instance = read(plugin, stops, "name\nVan", depot="name,x,y,mark\nYard,0,0,9")
    assert (instance.ids[1:], data(instance, "mark"), data(instance, "after")) == ((10, 30), [9, 1, 3], [[], [0], [1]])
    assert instance.error("odd", "mark", 1).line == 4


@pytest.mark.parametrize("base", [Vrp, Cvrp])
def test_a_value_for_the_instance_or_all_vehicles_is_a_column_with_one_value(base):
    sections = Section("fee", holds=int), Section("box", width=2), Section("range", per="vehicle")
    plugin = declaring(*sections, Section("banned", per="line", holds="node", width=2), base=base)
    instance = read(plugin, orders("Fee,Box,Range,Banned", "7,1 2,80,B A", "7,,,"), None)
    assert (instance.extras["fee"], data(instance, "box"), data(instance, "banned")) == (7, [1, 2], [[2, 1]])
    assert data(instance, "range") == [80]
    assert read(plugin, orders("note", ""), "name,capacity,fee\nVan,9,7").extras["fee"] == 7


@pytest.mark.parametrize("base", [Vrp, Cvrp])
def test_each_vehicle_of_a_row_gets_its_data(base):
    plugin = declaring(Section("vehicle_height", per="vehicle"), base=base)
    fleet = "name,count,capacity,status,Height\nVan,2,9,ok,2.5\nTruck,1,9,ok,4\nCar,1,9,workshop,"
    assert data(read(plugin, orders("note", "", "", ""), fleet), "vehicle_height") == [2.5, 2.5, 4]


@attrs.frozen(eq=False, repr=False)
class Gates(Vrp):
    gate: torch.Tensor = attrs.field(kw_only=True)
    height: torch.Tensor = attrs.field(kw_only=True)
    sections = (Section("gate", per="node", unbounded=True), Section("height", per="vehicle"))

    def rules(self):
        return [*super().rules(), Headroom(self.gate, self.by_vehicle_type("height"))]


@pytest.mark.parametrize("seed", range(4))
def test_a_rule_on_stops_and_vehicles_gets_the_optimum_of_brute_force(seed):
    rng = random.Random(seed)
    stops = [((rng.randint(-9, 9), rng.randint(-9, 9)), rng.choice([2.5, math.inf])) for _ in range(4)]
    vehicles = rng.sample([(207, 2.0, 3), (31, 3.5, 1)], 2)

    def cost(own, height, rate):
        tours = (sum(map(math.dist, [(0, 0), *way], [*way, (0, 0)])) for way in itertools.permutations(dict(own)))
        return rate * min(tours) if all(height <= gate for _, gate in own) else math.inf

    best = min(
        sum(cost([stop for stop, by in zip(stops, share, strict=True) if by == id_], *rest) for id_, *rest in vehicles)
        for share in itertools.product([207, 31], repeat=len(stops))
    )
    table = "x,y,depot,Gate (m)\n0,0,yes,\n" + "".join(f"{x},{y},,{gate}\n" for (x, y), gate in stops)
    fleet = "id,Height (m),cost per km\n" + "".join(",".join(map(str, vehicle)) + "\n" for vehicle in vehicles)
    assert solve(read(Gates, table.replace("inf", ""), fleet), Gates).cost == pytest.approx(best)


@attrs.frozen(eq=False, repr=False)
class Tolls(dpframe.Problem):
    toll: torch.Tensor
    sections = (Section("toll", per="node"),)

    def feasible_actions(self, state, move):
        return dpframe.Step(cost=self.distance[state.node, move.to] * (1 + self.toll[move.to]))

    def dominance_rule(self):
        return dpframe.Pareto()

    def check(self, routes):
        return sum(float(self.distance[a, b] * (1 + self.toll[b])) for r in routes for a, b in itertools.pairwise(r))


@pytest.mark.parametrize("fleet", [{}, {"fleet": Text("driver\nAnna")}])
def test_a_problem_that_knows_no_records_gets_a_plain_instance(fleet):
    instance = dpframe.read(Text("name,x,y,toll\nDepot,0,0,\nA,3,0,2\nB,3,4,"), plugin=Tolls, **fleet)
    assert solve(instance, Tolls).cost == 3 * 3 + 4 + 5


def test_vehicles_that_differ_are_refused_by_a_problem_that_has_one_capacity():
    plugin = declaring(Section("mark", per="node"), base=Cvrp)
    instance = read(plugin, orders("mark", "1", "2"), "name,count,capacity\nVan,2,1")
    assert (instance.capacity, instance.vehicles, solve(instance, plugin).cost) == (1, 2, 6)
    assert "expected at least the 2 vehicles" in refusal(plugin, orders("mark", "1", "2"), "capacity\n9", vehicles=2)
    with pytest.raises(InputError, match="cannot honour a day with vehicles"):
        solve(read(plugin, orders("mark", "1", "2"), "name,capacity\nVan,1\nTruck,5"), plugin)
