"""The planner's outputs from Python, and the one timetable that they all lay out."""

import csv
import itertools
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import attrs
import openpyxl
import pytest

import dpframe
import dpframe_planner as planner
import planning
from cli.harness import QUICK
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp
from release.strangers.charging import Ev

EXACT = {"engine": "tensor", "policy": "cost", "beam_size": 5000, "threads": 1}
WRITERS = {
    "plan.xlsx": planner.write_workbook,
    "plan.html": planner.write_report,
    "plan.geojson": planner.write_geojson,
    "plan.json": planner.write_response,
}


def rows_of(path, title):
    header, *rows = openpyxl.load_workbook(path)[title].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def response_of(subject, result, **labels):
    """After checking that its times add up."""
    planner.write_response("response.json", subject, result, **labels)
    response = json.loads(Path("response.json").read_text())
    for route in response["routes"]:
        for step, following in itertools.pairwise(route["steps"]):
            spent = step["waiting_time"] + step["setup"] + step["service"] + following["duration"] - step["duration"]
            assert following["arrival"] == pytest.approx(step["arrival"] + spent, abs=1e-5)
            assert min(step["waiting_time"], step["service"], following["duration"] - step["duration"]) >= 0
    return response


def steps_of(response, *keys):
    return [tuple(step.get(key) for key in keys) for route in response["routes"] for step in route["steps"]]


@pytest.fixture
def day():
    stops = [Stop((3, 4), delivery=2, windows=(540, 600), service=10), Stop((3, 0), pickup=1.5, windows=(620, 700))]
    return Vrp([Depot((0, 0)), *stops], [Vehicle(name="Anna", capacity=5)])


def test_python_writes_what_the_command_writes(cli):
    path = planning.write_request("r.json")
    cli("solve", path, *QUICK, "--beam-size", 5000, "--format", "vroom", *(f"--also=cli-{name}" for name in WRITERS))
    instance = dpframe.read(path)
    result = dpframe.solve(instance, **EXACT)
    for name, write in WRITERS.items():
        write(name, instance, result)
    for name in ("plan.html", "plan.geojson"):
        assert Path(name).read_text() == Path(f"cli-{name}").read_text()
    assert rows_of("plan.xlsx", "Van") == rows_of("cli-plan.xlsx", "Van")
    assert (
        json.loads(Path("plan.json").read_text())["routes"] == json.loads(Path("cli-plan.json").read_text())["routes"]
    )


@pytest.mark.parametrize("name", ["<r><t>A</t></r>", "<r>&</r>", "_x0041_", "#N/A", "https://example.org", "007"])
def test_a_name_that_looks_like_markup_stays_text_in_a_workbook(cli, day, name):
    planner.write_workbook("plan.xlsx", day, dpframe.solve(day, **EXACT), names=["Yard", name, "B"])
    assert rows_of("plan.xlsx", "Anna")[1]["name"] == name


def test_a_sheet_has_no_longer_a_title_than_excel_counts(cli):
    van = "\N{DELIVERY TRUCK}"
    vehicles = [Vehicle(name=van * 20 + letter, max_stops=1) for letter in "AB"]
    problem = Vrp([Depot((0, 0)), Stop((3, 4)), Stop((4, 3))], vehicles)
    planner.write_workbook("plan.xlsx", problem, dpframe.solve(problem, **EXACT))
    assert openpyxl.load_workbook("plan.xlsx").sheetnames == ["Summary", van * 15, van * 13 + " (2)"]


def test_records_get_drivers_sheets_with_the_labels_that_are_given(cli, day):
    planner.write_workbook("plan.xlsx", day, dpframe.solve(day, **EXACT), names=["Yard", "A", "B"], clock="min")
    rows = rows_of("plan.xlsx", "Anna")
    assert [(row["name"], f"{row['start']:%H:%M}") for row in rows[1:3]] == [("A", "10:00"), ("B", "10:20")]
    assert [(row["window"], row["deliver"], row["pick up"]) for row in rows[1:3]] == [
        ("09:00\u201310:00", 2, None),
        ("10:20\u201311:40", None, 1.5),
    ]


def test_records_get_a_response_in_their_own_numbers_or_in_seconds_and_metres(cli, day):
    result = dpframe.solve(day, **EXACT)
    response = response_of(day, result)
    assert steps_of(response, "type", "id", "arrival", "waiting_time", "load", "distance") == [
        ("start", None, 595, 0, [2], 0),
        ("job", 1, 600, 0, [0], 5),
        ("job", 2, 614, 6, [1.5], 9),
        ("end", None, 623, 0, [1.5], 12),
    ]
    assert (response["summary"]["cost"], response["routes"][0]["description"]) == (12, "Anna")
    assert steps_of(response_of(day, result, clock="min", unit="km"), "arrival", "distance")[-1] == (623 * 60, 12_000)


def test_loading_a_rest_and_a_reload_are_steps_of_a_response(cli):
    nodes = [Depot((0, 0), service=4), Stop((10, 0), delivery=1), Stop((0, 20), delivery=1, windows=(50, 99))]
    day = Vrp(nodes, [Vehicle(capacity=1, reloads=0, loading=3, hours=(0, 200), rest=Break(6, (8, 8)))])
    steps = steps_of(response_of(day, dpframe.solve(day, **EXACT)), "type", "service")
    assert sorted(steps) == [("break", 6), ("end", 0), ("job", 0), ("job", 0), ("reload", 4), ("start", 3)]


def test_a_day_on_which_nothing_depends_on_time_still_gets_times_in_its_response(cli):
    day = Vrp([Depot((0, 0)), Stop((3, 4), service=7)], [Vehicle(speed=2, end=None)])
    assert steps_of(response_of(day, dpframe.solve(day, **EXACT)), "type", "arrival") == [
        ("start", 0),
        ("job", 2.5),
        ("end", 9.5),
    ]


def stays_in_each_output(problem, result, node):
    """A node's arrival, start and departure: in the workbook, the report, GeoJSON, CSV and the response."""
    for name, write in WRITERS.items():
        write(name, problem, result)
    dpframe.write("plan.csv", problem, result)
    table = [re.findall("<t[hd][^>]*>([^<]*)", row) for row in re.findall("<tr>.*", Path("plan.html").read_text())]
    tables = [
        rows_of("plan.xlsx", "Route 1"),
        [dict(zip(table[0], row, strict=True)) for row in table[1:]],
        [each["properties"] for each in json.loads(Path("plan.geojson").read_text())["features"]],
        csv.DictReader(Path("plan.csv").read_text().splitlines()),
    ]
    rows = [next(row for row in rows if str(row.get("id")) == str(node)) for rows in tables]
    steps = steps_of(response_of(problem, result), "id", "arrival", "waiting_time", "service")
    ((_, *spent),) = (step for step in steps if step[0] == node)
    return [[float(row[key]) for key in ("arrival", "start", "departure")] for row in rows] + [
        list(itertools.accumulate(spent))
    ]


def test_charging_shows_in_every_output(cli):
    nodes = [Depot((0, 0)), Stop((40, 0), windows=(0, 40)), Stop((30, 0), windows=(0, 500), prize=0)]
    day = Ev(nodes, [Vehicle(hours=(0, 500))], battery=60, g=2)
    assert stays_in_each_output(day, dpframe.solve(day, **EXACT), 2) == [[50, 50, 150]] * 5


def test_waiting_to_keep_a_ride_short_shows_in_every_output(cli):
    dial_a_ride = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "longest_ride.py"))["DialARide"]
    stops = [Stop((10, 0), windows=(10, 10)), Stop((20, 0), pickup=1, deliver_at=3), Stop((30, 0), windows=(100, 100))]
    day = dial_a_ride([Depot((0, 0)), *stops], [Vehicle(capacity=1, hours=(0, 500))], ride=30)
    stays = stays_in_each_output(day, dpframe.solve(day, **EXACT), 2)
    arrival, start, departure = stays[0]
    assert stays == [stays[0]] * 5
    assert arrival == 20
    assert 70 <= start == departure <= 90


@attrs.frozen
class Slow(dpframe.RouteRule):
    """Each call takes 12.6 s longer."""

    def drive(self, state, leg):
        return dpframe.Step(time=state.time + 12.6) if leg.serves else dpframe.Step()

    def check(self, routes):
        pass


class Slowed(Vrp):
    def rules(self):
        return [*super().rules(), Slow()]


def test_a_rules_time_is_service_in_the_response_to_a_request_but_costs_nothing(cli):
    request = {
        "vehicles": [{"id": 1, "start_index": 0, "time_window": [0, 999], "costs": {"per_task_hour": 3600}}],
        "jobs": [{"id": at, "location_index": at, "service": 5} for at in (1, 2)],
        "matrices": {"car": {"durations": [[0, 10, 20], [10, 0, 10], [20, 10, 0]]}},
    }
    instance = dpframe.read(dpframe.Text(json.dumps(request)))
    response = response_of(instance, dpframe.solve(instance, plugin=Slowed, **EXACT), plugin=Slowed)
    assert steps_of(response, "arrival", "service", "duration") == [(0, 0, 0), (10, 17, 10), (37, 18, 20), (55, 0, 20)]
    assert response["summary"]["cost"] == 30


@pytest.mark.parametrize("name", WRITERS)
def test_without_a_valid_timetable_nothing_is_written(cli, day, name, monkeypatch):
    result = dpframe.solve(day, **EXACT)
    monkeypatch.setattr("dpframe.api.with_details", lambda *_: attrs.evolve(result, details={}, untimed="no way"))
    with pytest.raises(dpframe.PluginError, match="no way"):
        WRITERS[name](name, day, result)
    assert not Path(name).exists()


@pytest.mark.parametrize("name", WRITERS)
def test_a_plan_replaces_a_plan_and_nothing_else(cli, day, name):
    result = dpframe.solve(day, **EXACT)
    for _ in range(2):
        WRITERS[name](name, day, result)
    Path(name).write_text("the only copy")
    with pytest.raises(dpframe.InputError, match="not overwritten"):
        WRITERS[name](name, day, result)
    assert Path(name).read_text() == "the only copy"


@pytest.mark.parametrize(
    ("labels", "cause"),
    [({"names": ["A"]}, "expected names for each of the 3 nodes, got 1"), ({"clock": "h"}, "expected 'min' or 's'")],
)
def test_unfit_labels_are_refused(cli, day, labels, cause):
    with pytest.raises(dpframe.InputError, match=cause):
        planner.write_report("plan.html", day, dpframe.solve(day, **EXACT), **labels)


def test_geojson_refuses_records_that_are_not_on_the_globe(cli):
    day = Vrp([Depot((0, 0)), Stop((30, 400))], [Vehicle()])
    with pytest.raises(dpframe.InputError, match=r"\(longitude, latitude\)"):
        planner.write_geojson("plan.geojson", day, dpframe.solve(day, **EXACT))


def test_the_package_imports_no_heavy_library():
    heavy = {"torch", "numpy", "openpyxl", "jinja2", "msgspec"}
    code = f"import sys, dpframe_planner; dpframe_planner.write_report; print(sys.modules.keys() & {heavy})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
