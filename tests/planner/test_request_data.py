"""A plugin's own data comes from the keys of a request, and what its rules charge is in the response."""

import json
from pathlib import Path

import attrs
import numpy as np
import openpyxl
import pytest
import torch

import dpframe
import dpframe_planner
from cli.harness import QUICK
from dpframe import Section
from dpframe_cvrp import Cvrp
from dpframe_vrp import Vrp

GOODS = Path(__file__).parent / "requests" / "goods.json"
PLUGIN = Path(__file__).parents[1] / "release" / "strangers" / "goods.py"
LINE = [[10 * abs(a - b) for b in range(4)] for a in range(4)]
SECTIONS = (
    Section("max_ride", per="node", unbounded=True),
    Section("zone", per="node", holds=str),
    Section("sizes", per="node", holds=int, width=2),
    Section("crew", per="node", holds=int, least=1),
    Section("vehicles_battery", per="vehicle", least=0),
    Section("rate"),
    Section("apart", per="line", holds="node", width=2),
    Section("tolls", per="arc"),
)
Declaring = attrs.make_class(
    "Declaring",
    {section.name: attrs.field(default=None, kw_only=True) for section in SECTIONS},
    (Vrp,),
    class_body={"sections": SECTIONS},
    frozen=True,
    eq=False,
)


def request(job=(), shipment=(), pickup=(), vehicle=(), profile=(), **keys):
    """Its nodes are the depot, job 5, job 6, pickup 6 and delivery 7."""
    ends = {"pickup": {"id": 6, "location_index": 1, **dict(pickup)}, "delivery": {"id": 7, "location_index": 2}}
    return {
        "vehicles": [{"id": 1, "start_index": 0}, {"id": 2, "start_index": 0, **dict(vehicle)}],
        "jobs": [{"id": 5, "location_index": 3}, {"id": 6, "location_index": 2, **dict(job)}],
        "shipments": [ends | dict(shipment)],
        "matrices": {"car": {"durations": LINE, **dict(profile)}},
        **keys,
    }


def read(given, plugin=Declaring):
    return dpframe.read(dpframe.Text(json.dumps(given, indent=1), "r.json"), plugin=plugin)


def test_goods_are_kept_apart_in_the_response_and_on_the_drivers_sheets(cli):
    done = cli("solve", GOODS, "--load", PLUGIN, "--format", "vroom", *QUICK, "--also", "plan.xlsx")
    assert (done.record["summary"]["routes"], done.record["summary"]["cost"]) == (2, 42)
    assert "not used" not in done.err
    book = openpyxl.load_workbook("plan.xlsx")
    sheets = [list(book[title].values) for title in ("Vehicle 1", "Vehicle 2")]
    stops = [dict(zip(header, stop, strict=True)) for header, _, stop, _ in sheets]
    assert sorted((stop["name"], stop["goods"]) for stop in stops) == [("job 1", "1"), ("job 2", "2")]


def test_goods_are_refused_without_their_plugin_and_by_any_other(cli):
    assert "line 2: jobs[0].goods: the key 'goods' looks like a rule" in cli("solve", GOODS).err
    assert "the plugin vrp cannot honour GOODS" in cli("solve", GOODS, "--load", PLUGIN, "--plugin", "vrp").err


@pytest.mark.parametrize(
    ("given", "name", "expected"),
    [
        (request(job={"max_ride": 30}), "max_ride", [np.inf, np.inf, 30, np.inf, np.inf]),
        (request(shipment={"maxRide": 30}), "max_ride", [np.inf, np.inf, np.inf, 30, 30]),
        (request(shipment={"zone": "north"}, pickup={"Zone": "south"}), "zone", ["", "", "", "south", "north"]),
        (request(job={"sizes": [1, 2.0]}), "sizes", [[0, 0], [0, 0], [1, 2], [0, 0], [0, 0]]),
        (request(vehicle={"battery": 80}), "vehicles_battery", [0, 80]),
        (request(vehicle={"vehicleBattery": 80}), "vehicles_battery", [0, 80]),
        (request(job={"size": [1, 2]}), "sizes", [[0, 0], [0, 0], [1, 2], [0, 0], [0, 0]]),
        (request(rate=1.5), "rate", 1.5),
        (request(apart=[[5, "job 6"], ["pickup 6", 7]]), "apart", [[1, 2], [3, 4]]),
        (request(tolls=LINE), "tolls", np.array(LINE)[np.ix_(*[[0, 3, 2, 1, 2]] * 2)].tolist()),
        (request(profile={"tolls": LINE}), "tolls", np.array(LINE)[np.ix_(*[[0, 3, 2, 1, 2]] * 2)].tolist()),
    ],
)
def test_a_declared_key_reaches_the_problems_field(given, name, expected):
    instance = read(given)
    assert np.asarray(getattr(Declaring.from_instance(instance), name)).tolist() == expected
    assert instance.notices == ()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (request(job={"max_ride": "long"}), "line 20: jobs[1].max_ride: expected a number for max_ride, got 'long'"),
        (request(pickup={"sizes": [1]}), "line 27: shipments[0].pickup.sizes: expected 2 values"),
        (request(vehicle={"battery": -1}), "line 10: vehicles[1].battery: expected a number of 0 or more"),
        (request(job={"crew": 2}), "line 13: jobs[0]: expected a whole number of 1 or more for crew, got nothing"),
        (request(job={"battery": 80}), "jobs[1].battery: the key 'battery' is a plugin's rule, and belongs to a veh"),
        (request(zone="north"), "zone: the key 'zone' is a plugin's rule, and belongs to a job"),
        (request(vehicle={"batery": 80}), "write 'vehicles_battery', or remove it"),
        (request(job={"max_ride": 1, "maxRide": 2}), "expected 'max_ride' or 'maxRide', got both"),
        (request(job={"max_ride_min": 30}), "write 'max_ride', or remove it"),
        (request(job={"zone_type": "north"}), "jobs[1].zone_type: the key 'zone_type' may hold a plugin's zone"),
        (request(job={"meta": {"zone": "north"}}), "jobs[1].meta: the key 'zone' may hold a plugin's zone"),
        (request(options={"rate": 2}), "make that a key 'rate' of the request itself"),
        (request(apart=[[5, 6]]), "apart[0]: expected 2 values, each the id of a node"),
        (request(tolls=LINE[:3]), "tolls[0]: expected an array of 3 numbers"),
        (request(tolls=LINE, profile={"tolls": LINE}), "expected one matrix of tolls"),
    ],
)
def test_a_refusal_of_own_data_names_the_key_and_the_line(given, cause):
    with pytest.raises(dpframe.InputError) as raised:
        read(given)
    assert cause in str(raised.value)


def test_an_error_about_a_vehicles_row_names_the_line_of_the_vehicle_with_that_id():
    given = request(vehicle={"id": 1, "battery": 80})
    given["vehicles"][0]["id"] = 2
    assert [read(given).error("flat", "vehicles_battery", row).line for row in (0, 1)] == [7, 3]


def test_a_vehicle_without_a_start_gets_no_data_of_the_arcs_from_index_0():
    instance = read(request(vehicle={"start_index": None, "end_index": 0}, tolls=LINE))
    assert instance.extras["tolls"][:2].tolist() == [[0, 0, 30, 20, 10, 20], [0] * 6]


def test_a_key_of_vrooms_fills_a_section_of_its_name_only_for_the_chosen_plugin(cli):
    Path("own.py").write_text(PLUGIN.read_text().replace("goods", "setup"))
    Path("a.json").write_text(GOODS.read_text().replace("goods", "setup"))
    solve = ("solve", "a.json", "--load", "own.py", *QUICK)
    assert "jobs[0].setup: the key 'setup' may be data for the plugin goods; give --plugin goods" in cli(*solve).err
    assert [cli(*solve, "--plugin", name, "--json").record["cost"] for name in ("goods", "vrp")] == [42, 22]


def test_the_section_of_a_plugin_that_takes_no_requests_leaves_a_label_alone():
    class Zoned(Cvrp):
        sections = (Section("zone", per="node", holds=str),)

    assert read(request(job={"zone": "north"}), Zoned).notices == ("as in VROOM, these keys are not used: 'zone'",)


@attrs.frozen
class Battery(dpframe.RouteRule):
    ranges: torch.Tensor

    def state_variables(self):
        return {"used": torch.float64}

    def drive(self, state, leg):
        return dpframe.Step(
            feasible=state.used + leg.length <= self.ranges[leg.vehicle_type], used=state.used + leg.length
        )

    def dominance_rule(self):
        return dpframe.Pareto(lower="used")

    def check(self, routes):
        for route in routes:
            if sum(leg.length for leg in route.legs) > self.ranges[route.vehicle_type]:
                raise dpframe.InvalidSolution("the battery is flat before {}", route[-1])


class Electric(Declaring):
    def rules(self):
        return [*super().rules(), Battery(self.by_vehicle_type("vehicles_battery"))]


def test_vehicles_that_differ_only_in_a_declared_key_are_told_apart():
    instance = read(request(vehicle={"battery": 30}), Electric)
    result = dpframe.solve(instance, plugin=Electric, engine="tensor", beam_size=1000, threads=1)
    assert (result.vehicles, result.unserved) == ([2], [])


def test_steps_that_break_a_plugins_rule_are_refused_at_their_line():
    instance = read(request(vehicle={"battery": 20, "steps": [{"type": "job", "id": 5}]}), Electric)
    with pytest.raises(dpframe.InputError, match="line 11: the steps of vehicle 2 are not valid: the battery is flat"):
        Electric.from_instance(instance)


def test_a_plugins_own_refusal_finds_the_line():
    assert read(request(job={"max_ride": 30})).error("too short", "max_ride", 2).line == 17


@attrs.frozen
class Toll(dpframe.RouteRule):
    def drive(self, state, leg):
        return dpframe.Step(cost=torch.where(leg.to == 1, 7, 0))

    def check(self, routes):
        return 7 * sum(1 in route for route in routes)


class Tolled(Vrp):
    def rules(self):
        return [*super().rules(), Toll()]


def test_what_a_rule_charges_is_in_the_responses_costs(tmp_path):
    instance = read(request(), Tolled)
    result = dpframe.solve(instance, plugin=Tolled, engine="tensor", beam_size=1000, threads=1)
    dpframe_planner.write_response(tmp_path / "out.json", instance, result, plugin=Tolled)
    response = json.loads((tmp_path / "out.json").read_text())
    assert [response["summary"]["cost"], *(route["cost"] for route in response["routes"])] == [37, 37]


class Odometer(dpframe.RouteRule):
    def __init__(self, distance):
        self._distance = distance

    def state_variables(self):
        return {"driven": torch.int64}

    def drive(self, state, leg):
        return dpframe.Step(driven=state.driven + self._distance[leg.origin, leg.to])

    def check(self, routes):
        pass


def test_a_rule_may_count_the_whole_distances_of_a_request_in_int64():
    class Counting(Vrp):
        def rules(self):
            return [*Vrp.rules(self), Odometer(self.distance)]

    instance = dpframe.read(dpframe.Text(json.dumps(request(profile={"distances": LINE})), "day.json"))
    # The vehicles have no end, so a route goes once along the line.
    assert dpframe.solve(Counting.from_instance(instance), beam_size=100, engine="tensor").cost == 30
