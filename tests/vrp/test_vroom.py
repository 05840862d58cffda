"""VROOM's requests and responses, with VROOM itself as the judge. It always gets matrices."""

import copy
import importlib
import io
import json
import math
import sys
from pathlib import Path

import pytest

import dpframe
from cli.harness import QUICK
from dpframe.model import documents
from dpframe.registry import installed

EXHAUSTIVE = {"beam_size": 10**5, "dense": True, "policy": "cost", "threads": 1, "engine": "tensor"}
LINE = [[100 * abs(a - b) for b in range(4)] for a in range(4)]
REQUEST = {
    "vehicles": [{"id": 7, "start_index": 0, "end_index": 0, "capacity": [2]}],
    "jobs": [{"id": 10 * at, "location_index": at, "delivery": [1]} for at in (1, 2, 3)],
    "matrices": {"car": {"durations": LINE}},
}


@pytest.fixture
def requests(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "benchmarks")
    return importlib.import_module("common.requests")


@pytest.fixture
def peer(requests):
    pytest.importorskip("vroom")
    return importlib.import_module("peers.with_vroom")


def theirs(peer, request, folder, mode="solve"):
    assert request["matrices"]
    (folder / "request.json").write_text(json.dumps(request))
    return peer.respond(folder / "request.json", mode)


def ours(request, **options):
    instance = dpframe.read(dpframe.Text(json.dumps(request)))
    problem = installed().build(instance)
    result = dpframe.solve(instance, **(options or EXHAUSTIVE))
    return json.loads(problem.response_formats["vroom"](instance, problem).answer(result))


def standing(response):
    summary = response["summary"]
    return -summary["priority"], summary["unassigned"], summary["cost"]


def squeezed(request):
    """With so few stops, only small vehicles and short days make the rules bind."""
    for vehicle in request["vehicles"]:
        vehicle["capacity"] = [room // 10 for room in vehicle["capacity"]]
        vehicle["time_window"][1] -= 2 * 3600
        for name in vehicle.keys() & {"max_tasks", "max_travel_time", "max_distance"}:
            vehicle[name] //= 8 if name == "max_tasks" else 3
        vehicle["breaks"] = vehicle.get("breaks", [])[: 1 + (vehicle["id"] % 2)]
    return request


def changed(*path_and_value):
    *path, key, value = path_and_value
    holder = request = copy.deepcopy(REQUEST)
    for step in path:
        holder = holder[step]
    holder[key] = value
    return request


def run(cli, request, *options):
    Path("request.json").write_text(request if isinstance(request, str) else json.dumps(request, indent=1))
    return cli("solve", "request.json", "--format", "vroom", *QUICK, *options)


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_vroom_accepts_our_plans_and_finds_none_better(requests, peer, tmp_path, first):
    for seed in range(first, first + 10):
        request = squeezed(requests.request(seed, 5, requests.features_of(seed)))
        response, other = ours(request), theirs(peer, request, tmp_path)
        # Each route's cost is rounded twice, after the search.
        assert standing(response) <= (*standing(other)[:2], other["summary"]["cost"] + 2), seed
        if response["routes"]:
            checked = theirs(peer, peer.with_steps(request, response), tmp_path, "plan")["summary"]
            assert (checked["violations"], checked["unassigned"]) == ([], response["summary"]["unassigned"]), seed


@pytest.mark.parametrize("first", range(0, 40, 20))
def test_given_vrooms_plan_as_steps_the_response_is_vrooms(requests, peer, tmp_path, first):
    for seed in range(first, first + 20):
        features = requests.features_of(seed)
        request = requests.request(seed, 12, features)
        for number, vehicle in enumerate(request["vehicles"]):
            vehicle["capacity"][0] += number
        other = theirs(peer, request, tmp_path)
        start = peer.with_steps(request, other)
        instance = dpframe.read(dpframe.Text(json.dumps(start)))
        problem = installed().build(instance)
        routes = problem.warm_start()
        ids = [route["vehicle"] for route in other["routes"]]
        result = dpframe.Result(status="feasible", routes=routes, vehicles=ids)
        response = json.loads(problem.response_formats["vroom"](instance, problem).answer(result))
        assert standing(response) == standing(other), seed
        assert sorted(response["unassigned"], key=str) == sorted(other["unassigned"], key=str)
        for route, expected in zip(response["routes"], other["routes"], strict=True):
            # pyvroom leaves out distances that came in a file, and a break may lie on several legs.
            for each in (route, *route["steps"]):
                del each["distance"]
            if "breaks" in features:
                assert [route[key] for key in ("cost", "setup", "service")] == [
                    expected[k] for k in ("cost", "setup", "service")
                ]
            else:
                assert route == expected, seed


def test_the_times_of_a_response_add_up_and_keep_to_every_window(requests):
    for seed in range(6):
        request = requests.request(seed, 5, requests.features_of(seed) | {"breaks", "windows", "speed", "open"})
        tasks = [*request["jobs"], *(each[end] for each in request["shipments"] for end in ("pickup", "delivery"))]
        for route in ours(request)["routes"]:
            (vehicle,) = (each for each in request["vehicles"] if each["id"] == route["vehicle"])
            steps, breaks = route["steps"], vehicle.get("breaks", [])
            assert [step["id"] for step in steps if step["type"] == "break"] == [each["id"] for each in breaks]
            assert vehicle["time_window"][0] <= steps[0]["arrival"] <= steps[-1]["arrival"] <= vehicle["time_window"][1]
            spent = sum(route[key] for key in ("duration", "setup", "service", "waiting_time"))
            assert steps[-1]["arrival"] - steps[0]["arrival"] == spent
            for step in steps[1:-1]:
                (given,) = (each for each in (breaks if step["type"] == "break" else tasks) if each["id"] == step["id"])
                start = step["arrival"] + step["waiting_time"]
                assert any(opens <= start <= closes for opens, closes in given.get("time_windows", [(0, math.inf)]))


def test_priority_counts_before_the_tasks_served_and_those_before_the_cost():
    assert standing(ours(REQUEST)) == (0, 1, 400)
    heavy = changed("jobs", 2, {"id": 30, "location_index": 3, "delivery": [2], "priority": 1})
    assert standing(ours(heavy)) == (-1, 2, 600)


def test_the_command_prints_the_response_alone_and_reads_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(json.dumps(REQUEST).encode())))
    done = cli("solve", "-", "--format", "vroom", *QUICK)
    assert (done.status, done.record["code"], done.record["routes"][0]["vehicle"]) == (0, 0, 7)
    assert done.record["unassigned"] == [{"id": 30, "location_index": 3, "type": "job"}]


def test_without_the_format_the_result_is_ours_in_the_requests_ids(cli):
    Path("request.json").write_text(json.dumps(REQUEST))
    record = cli("solve", "request.json", *QUICK, "--json", "-o", "plan.json").record
    assert (record["plugin"], record["cost"], record["vehicles"], record["unserved"]) == ("vrp", 400, [7], [30])
    assert record["reasons"] == ["the vehicles that could serve it are full"]
    assert cli("verify", "request.json", "plan.json").status == 0
    assert "cannot honour" in cli("solve", "request.json", "--plugin", "vrptw").err


def test_steps_are_the_start_of_the_search():
    steps = [{"type": "start"}, {"type": "job", "id": 30}, {"type": "job", "id": 20}, {"type": "end"}]
    instance = dpframe.read(dpframe.Text(json.dumps(changed("vehicles", 0, "steps", steps))))
    costs = []
    result = dpframe.solve(instance, on_best=lambda best: costs.append(best.cost), **EXHAUSTIVE)
    assert (costs[0], result.cost) == (600, 400)


def test_without_matrices_distances_are_great_circles_at_a_stated_speed(cli):
    request = {"vehicles": [{"id": 1, "start": [5, 52]}], "jobs": [{"id": 1, "location": [5, 53]}]}
    usual, slow = run(cli, request), run(cli, request, "--speed", 30)
    assert [usual.record["summary"][key] for key in ("distance", "duration")] == [111_195, 6672]
    assert slow.record["summary"]["duration"] == 13_343
    assert "great circles, at 60 km/h" in usual.err
    assert "30 km an hour" in slow.err


def test_null_in_a_matrix_is_no_road():
    request = changed("matrices", "car", "durations", [[*row[:1], None, *row[2:]] for row in LINE])
    assert [task["id"] for task in ours(request)["unassigned"]] == [10]


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (changed("jobs", 1, "colour", "red"), "line 26: jobs[1].colour: the key 'colour' cannot be honoured"),
        (changed("vehicles", 0, "breaks", [{"id": 1, "max_load": [0]}]), "the key 'max_load' cannot be honoured"),
        (changed("options", {"g": True}), "the option 'g' cannot be honoured"),
        (changed("vehicles", 0, "costs", {"per_km": 5}), "the key 'per_km' needs distances"),
        (changed("vehicles", 0, "max_distance", 0), "the key 'max_distance' needs distances"),
        (changed("vehicles", 0, "profile", "bike"), "profile 'bike' have none, and dpframe calls no routing server"),
        (changed("vehicles", 0, "speed_factor", 0), "speed_factor: expected a number above 0"),
        (changed("vehicles", 0, "steps", [{"type": "job", "id": 5}]), "there is no job with the id 5"),
        (changed("vehicles", 0, "steps", [{"type": "job", "id": n} for n in (10, 20, 30)]), "the capacity is 2"),
        (changed("vehicles", 0, "steps", [{"type": "job", "id": 10}] * 2), "a second step for job with the id 10"),
        (changed("vehicles", []), "expected at least one vehicle"),
        (changed("jobs", 1, "id", 10), "a second job with the id 10"),
        (changed("jobs", 1, "delivery", [1, 1]), "expected 1 amount"),
        (changed("jobs", 1, "service", 1.5), "jobs[1].service: expected a whole number"),
        (changed("jobs", 1, "service", True), "jobs[1].service: expected a whole number"),
        (changed("jobs", 1, "service", math.nan), "jobs[1].service: expected a whole number"),
        (changed("jobs", 1, "priority", 101), "from 0 to 100, got 101"),
        (changed("jobs", 1, "time_windows", [5, 9]), "time_windows[0]: expected an array"),
        (changed("jobs", 1, "time_windows", [[9, 5]]), "with the start first"),
        (changed("jobs", 1, "location_index", 4), "expected an index below 4"),
        (changed("jobs", 1, "x"), "jobs[1]: expected an object"),
        (changed("shipments", [{"pickup": {"id": 1, "location_index": 1}}]), "expected a delivery"),
        (changed("matrices", "car", "durations", [*LINE[:3], [1, 2, 3, -4]]), "durations[3][3]: expected a whole"),
        (changed("matrices", "car", "durations", LINE[:3]), "expected an array of 3 numbers"),
        ('{"jobs": [], "jobs": []}', "the key 'jobs' twice"),
        ('{"jobs": [\n{"id": 1,}]}', "line 2: the JSON is malformed"),
        pytest.param('{"jobs": ' + "[" * 10**6, "nested deeper than the limit of 32", id="deep"),
        ('{"routes": []}', "expected a request with vehicles"),
        ("x,y\n0,0\n3,4\n", "answers a VROOM request"),
    ],
)
def test_a_refusal_has_vrooms_code_and_names_the_key(cli, request_, cause):
    done = run(cli, request_)
    assert (done.status, done.record["code"], done.record.keys()) == (2, 2, {"code", "error"})
    assert cause in done.record["error"]


@pytest.mark.parametrize("options", [["--bogus"], ["--json"], ["--capacity", "5"], ["--speed", "5"], ["--knn", "0"]])
def test_bad_options_are_answered_in_the_format_too(cli, options):
    done = run(cli, REQUEST, *options)
    assert (done.status, done.record["code"]) == (2, 2)


def test_a_fault_that_is_not_the_inputs_has_code_1(cli, monkeypatch):
    monkeypatch.setattr("dpframe.search.solver.run", lambda *_, **__: 1 / 0)
    assert run(cli, REQUEST).record["code"] == 1


def test_json_past_the_limit_on_size_is_refused(cli, monkeypatch):
    monkeypatch.setattr(documents, "MOST_CHARACTERS", 100)
    assert "but the limit is 100" in run(cli, REQUEST).record["error"]


def test_brackets_in_strings_are_no_nesting():
    assert ours(changed("jobs", 2, "description", '\\"' + "[" * 99))["unassigned"][0]["description"].count("[") == 99
