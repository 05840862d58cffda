"""The planner's outputs from Python, and the one timetable that they all lay out."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import dpframe
import dpframe_planner as planner
import planning
from cli.harness import QUICK
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp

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
