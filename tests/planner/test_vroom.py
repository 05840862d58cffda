"""VROOM's requests and responses, with VROOM itself as the judge. It always gets matrices."""

import copy
import functools
import importlib
import io
import json
import math
import operator
import sys
from pathlib import Path

import pytest

import dpframe
from cli.harness import QUICK
from dpframe.io.solutions.case import Case
from dpframe.model.data import documents
from dpframe.registry import installed
from dpframe_planner.vroom.response import format_response

CASES = Path(__file__).parent / "requests"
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


@pytest.fixture
def responses(peer):
    return importlib.import_module("common.responses")


def ours(request, **options):
    instance = dpframe.read(dpframe.Text(json.dumps(request)))
    problem = installed().build(instance)
    result = dpframe.solve(instance, **(options or EXHAUSTIVE))
    return json.loads(format_response(Case(instance, problem).solved(result)))


def case(name):
    return json.loads((CASES / f"{name}.json").read_text())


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


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 40, 10))
def test_vroom_accepts_our_plans_and_finds_none_better(requests, peer, first):
    for seed in range(first, first + 10):
        request = squeezed(requests.request(seed, 5, requests.features_of(seed)))
        response, other = ours(request), peer.run_here(request)
        # Each route's cost is rounded twice, after the search.
        assert standing(response) <= (*standing(other)[:2], other["summary"]["cost"] + 2), seed
        if response["routes"]:
            checked = peer.run_here(peer.with_steps(request, response), "plan")["summary"]
            assert (checked["violations"], checked["unassigned"]) == ([], response["summary"]["unassigned"]), seed


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 40, 20))
def test_given_vrooms_plan_as_steps_the_response_is_vrooms(requests, responses, peer, first):
    for seed in range(first, first + 20):
        features = requests.features_of(seed)
        request = requests.request(seed, 12, features)
        for number, vehicle in enumerate(request["vehicles"]):
            vehicle["capacity"][0] += number
        other = peer.run_here(request)
        start = peer.with_steps(request, other)
        instance = dpframe.read(dpframe.Text(json.dumps(start)))
        problem = installed().build(instance)
        routes = problem.warm_start()
        ids = [route["vehicle"] for route in other["routes"]]
        result = dpframe.with_details(problem, Case(instance, problem).checked(routes), instance)
        assert result.vehicles == ids
        response = responses.response(instance, problem, result)
        assert standing(response) == standing(other), seed
        # Where VROOM has a break depends on the order in which its search built the route.
        allowed = ("same numbers", "other breaks") if "breaks" in features else ("same numbers",)
        assert responses.likeness(response, other) in allowed, seed


@pytest.mark.long
def test_random_requests_get_no_worse_a_plan_than_vrooms_and_the_same_numbers_for_the_same_steps(responses):
    runs = [responses.compare(seed) for seed in range(60)]
    for seed, run in enumerate(runs):
        assert run["accepted"], seed
        assert run["ours"] <= run["theirs"], seed
        assert run["solved"] != "other numbers", seed
        assert run["started"] in ("same numbers", "refused"), seed
    assert sum(run["solved"] == "same numbers" for run in runs) >= 25
    assert sum(run["started"] == "same numbers" for run in runs) >= 45


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        *(("break-order", 4200), ("task-hour", 200), ("vroom-labels", 1400), ("meta", 200), ("vroom-geometry", 1600)),
        *(("vroom-same-id", 3000), ("vroom-max-load", 3000), ("vroom-week", 15400)),
    ],
)
def test_a_saved_request_has_vrooms_cost(cli, name, cost):
    done = run(cli, case(name))
    assert (done.status, standing(done.record)) == (0, (0, 0, cost))
    assert "geometry" not in done.out


def test_two_shifts_of_one_id_both_answer_to_it():
    routes = ours(case("vroom-same-id"))["routes"]
    assert [(route["vehicle"], route["steps"][1]["id"]) for route in routes] == [(1, 1), (1, 2)]


def test_steps_stay_with_their_vehicle():
    assert [route["vehicle"] for route in ours(case("steps"))["routes"]] == [2]


def test_amounts_in_the_trillions_compare_exactly(peer):
    request = case("large-amounts")
    response, capacities = ours(request), {each["id"]: each["capacity"] for each in request["vehicles"]}
    assert all(step["load"] <= capacities[route["vehicle"]] for route in response["routes"] for step in route["steps"])
    # The same comparisons, in numbers that VROOM reads.
    for holder in (*request["vehicles"], *request["jobs"]):
        for key in holder.keys() & {"capacity", "delivery"}:
            holder[key] = [10 * (amount // 10**12) + amount % 10 for amount in holder[key]]
    assert standing(response) == standing(peer.run_here(request))


def test_after_the_cost_come_the_vehicles(responses, peer):
    request = case("tie")
    response = ours(request)
    assert response["summary"]["routes"] == 1
    assert responses.reported_rank(response) <= responses.reported_rank(peer.run_here(request))


@pytest.mark.long
def test_after_the_cost_and_the_vehicles_comes_the_driving(peer):
    request = case("fixed-cost-only")
    summary, other = ours(request, rounds=200, threads=1)["summary"], peer.run_here(request)["summary"]
    assert summary["cost"] == other["cost"]
    assert summary["duration"] <= other["duration"]


@pytest.mark.parametrize(
    "request_",
    [
        changed("vehicles", 0, "profile", ""),
        changed("jobs", 2, {"id": 30, "location_index": 3, "amount": [2], "pickup": [1]}),
        changed("jobs", 0, "amount", [2]),
        changed("jobs", 0, "amount", 12.5),
        changed("matrix", [[1]]),
        changed("matrices", "car", "sources", [{"location": [5, 52]}]),
        changed("matrices", "bike", "none"),
        changed("matrices", "car", "durations", [[cell or 7 for cell in row] for row in LINE]),
        changed("options", {"g": True, "c": False, "x": 5, "format": "json"}),
        changed("options", []),
        changed("vehicles", 0, "time_window", [0, 250, 9999]),
        changed("vehicles", 0, "time_window", [0, 2**32 - 1]),
        changed("vehicles", 0, "max_distance", 2**31 - 1),
        changed("vehicles", 0, "max_tasks", 0),
        changed("vehicles", 0, "steps", [{"type": "job", "id": 10, "service_at": 5, "note": "first"}]),
        changed("vehicles", 0, "breaks", [{"id": 1, "max_load": [0], "paid": True}]),
        changed("jobs", 0, "location", [5, 52, "ground floor"]),
        changed("jobs", 0, "id", 2**64 - 1),
        changed("jobs", [{"id": 1, "location_index": 0}]) | {"matrices": {"car": {"durations": [[0]]}}},
        changed("vehicles", 0, "costs", {"per_km": 5000, "currency": "EUR"})
        | {"matrices": {"car": {"durations": LINE, "distances": LINE, "costs": LINE}}},
    ],
)
def test_what_vroom_solves_is_solved_alike(responses, peer, request_):
    assert responses.reported_rank(ours(request_)) == responses.reported_rank(peer.run_here(request_))


@pytest.mark.parametrize(
    ("holder", "labels"),
    [
        ((), {"meta": {"max_speed": 3}, "locations": [[5, 52]], "request_id": 7, "description": "Monday"}),
        (("jobs", 0), {"colour": "red", "type": "delivery", "service_type": "repair", "delivery_id": 9, "status": 1}),
        (("jobs", 0), {"delivered": False, "delivery_fee": 4.5, "account": 12, "tags": ["new"], "time_window": []}),
        (("vehicles", 0), {"startDescription": "Yard", "vehicle_type": "van", "driver_id": 4, "state": 1, "": 0}),
    ],
)
def test_labels_pass_and_are_named(cli, holder, labels):
    request = copy.deepcopy(REQUEST)
    functools.reduce(operator.getitem, holder, request).update(labels)
    done = run(cli, request)
    assert standing(done.record) == (0, 1, 400)
    assert f"these keys are not used: {next(iter(labels))!r}" in done.err


@pytest.mark.parametrize(
    ("path", "advice"),
    [
        *((("jobs", 0, key), "'time_windows'") for key in ("time_window", "timeWindows", "time_widows", "windows")),
        *((("jobs", 0, key), "'service'") for key in ("servce", "service_time", "Service")),
        *((("jobs", 0, key), "'delivery'") for key in ("deliveries", "delivery_amount")),
        *((("jobs", 0, key), "'skills'") for key in ("skill", "required_skills")),
        *((("vehicles", 0, key), "'end") for key in ("endIndex", "end_location", "ned")),
        (("vehicles", 0, "capacty"), "'capacity'"),
        (("vehicles", 0, "time_windows"), "'time_window'"),
        (("vehicles", 0, "speed"), "'speed_factor'"),
        (("matrices", "car", "distance"), "'distances'"),
        (("shipment",), "'shipments'"),
        *((("vehicles", 0, key), "remove it to solve") for key in ("max_stops", "per_km")),
        *((("jobs", 0, key), "remove it to solve") for key in ("demand", "max_ride_time")),
    ],
)
def test_a_key_that_looks_like_a_rule_is_refused(path, advice):
    with pytest.raises(dpframe.InputError, match=f"the key '{path[-1]}' looks like a rule.*{advice}"):
        ours(changed(*path, [1]))


@pytest.mark.long
def test_the_compiled_engine_keeps_to_a_max_load_beside_deliveries():
    request = case("vroom-week")
    request["vehicles"][0]["capacity"] = [6]
    request["vehicles"][0]["breaks"] = request["vehicles"][0]["breaks"][:4]
    request["vehicles"][0]["breaks"][1]["max_load"] = [3]
    request["jobs"] = [job | {"delivery": [1]} for job in request["jobs"]]
    response = ours(request, **EXHAUSTIVE | {"engine": "compiled"})
    assert standing(response) == standing(ours(request))
    assert [step["load"] for step in response["routes"][0]["steps"] if step["type"] == "break"][1] <= [3]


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


@pytest.mark.parametrize(("profile", "duration"), [("cycling-road", 26_687), ("foot", 80_060), ("motorcycle", 6672)])
def test_without_matrices_cyclists_and_walkers_have_their_own_speed(profile, duration):
    vehicles = [{"id": 1, "start": [5, 52], "max_tasks": 0}, {"id": 2, "start": [5, 52], "profile": profile}]
    assert ours({"vehicles": vehicles, "jobs": [{"id": 1, "location": [5, 53]}]})["summary"]["duration"] == duration


@pytest.mark.parametrize("no_road", [None, 10**9, 2**32 - 1, 1e13, 1.7e308, 10**400])
def test_null_or_a_huge_number_in_a_matrix_is_no_road(no_road):
    request = changed("matrices", "car", "durations", [[*row[:1], no_road, *row[2:]] for row in LINE])
    assert [task["id"] for task in ours(request)["unassigned"]] == [10]


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (changed("jobs", 1, "skill", [1]), "line 26: jobs[1].skill: the key 'skill' looks like a rule"),
        (changed("vehicles", 0, "profil", "bike"), "write 'profile'"),
        (changed("vehicles", 0, "costs", {"hourly": 5}), "the key 'hourly' looks like a rule"),
        (case("break-outside-shift"), "vehicles[0].breaks: the breaks, in the order of their first windows, do not"),
        (changed("vehicles", 0, "breaks", [{"id": 1, "max_load": [0, 0]}]), "max_load: expected 1 amount"),
        (changed("jobs", 1, "time_windows", [[5, 9], [0, 5]]), "expected windows that neither overlap nor touch"),
        (changed("vehicles", 0, "steps", [{"type": "end"}, {"type": "job", "id": 10}]), "the end must be the last"),
        (changed("options", {"c": True}), "the option 'c' cannot be honoured"),
        (changed("matrices", None), "expected coordinates and no index"),
        (
            changed("vehicles", [*REQUEST["vehicles"], REQUEST["vehicles"][0] | {"profile": "bike"}])
            | {"matrices": REQUEST["matrices"] | {"bike": {"durations": LINE, "distances": LINE}}},
            "the vehicle needs distances, as other profiles have them",
        ),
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
        (changed("jobs", 1, {"location_index": 1}), "line 20: jobs[1].id: expected a whole number"),
        (changed("jobs", 1, {"id": 2, "location_index": 1, "amount": [0.5]}), "jobs[1].amount[0]: expected a whole"),
        (changed("jobs", 1, "id", 2**64), "jobs[1].id: expected a whole number from 0 to 18446744073709551615"),
        (changed("jobs", 1, "service_per_type", {"crew": -1}), 'for each type, got {"crew": -1}'),
        (changed("vehicles", 0, "steps", [{"type": "lunch"}]), "steps[0].type: expected one of break, delivery"),
        (changed("matrices", "car", "durations", [*LINE[:3], [1, 2.5, 3, 0]]), "durations[3][1]: expected a whole"),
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
    done = run(cli, REQUEST)
    assert (done.status, done.record["code"]) == (1, 1)


def test_the_response_goes_to_the_output_file_and_so_does_a_failure(cli):
    done = run(cli, REQUEST, "-o", "response.json")
    assert (done.status, done.out) == (0, "")
    assert standing(json.loads(Path("response.json").read_text())) == (0, 1, 400)
    assert run(cli, changed("vehicles", []), "-o", "response.json").status == 2
    assert json.loads(Path("response.json").read_text())["code"] == 2


def test_json_past_the_limit_on_size_is_refused(cli, monkeypatch):
    monkeypatch.setattr(documents, "MOST_CHARACTERS", 100)
    assert "but the limit is 100" in run(cli, REQUEST).record["error"]


def test_a_whole_number_may_have_a_decimal_point():
    assert ours(changed("jobs", 0, "service", 300.0))["summary"]["service"] == 300


def test_brackets_in_strings_are_no_nesting():
    assert ours(changed("jobs", 2, "description", '\\"' + "[" * 99))["unassigned"][0]["description"].count("[") == 99
