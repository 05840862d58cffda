"""Files of the vrp plugin. The costs of the small cases are worked out by hand, on points of one line."""

import csv

import attrs
import numpy as np
import pytest

import dpframe
from dpframe.batch.loader import Loader
from dpframe.cli.commands.verdict import verdict as verdict_on
from dpframe.io.tsplib.writer import format_instance
from dpframe.registry import Registry, installed
from dpframe_vrp import Vrp
from saving import load_text

EXACT = {"engine": "tensor", "policy": "cost", "dense": True, "beam_size": 2000}
LOADS = "DEMAND_SECTION/1 0/2 6/3 6/4 6"
WINDOWS = "TIME_WINDOW_SECTION/1 0 500/2 0 500/3 0 500/4 0 500"

LI_LIM = """2 10 1
0 0 0 0 0 500 0 0 0
1 30 0 7 0 500 5 0 2
2 10 0 -7 0 500 5 1 0
3 40 0 7 0 500 5 0 4
4 20 0 -7 0 500 5 3 0
"""


def line(body, kind="RICHVRP"):
    """The depot at 0, and stops at 10, 20 and 30. ``body`` starts on line 9, with / for a line end."""
    head = f"TYPE: {kind}/DIMENSION: 4/EDGE_WEIGHT_TYPE: EUC_2D/NODE_COORD_SECTION/1 0 0/2 10 0/3 20 0/4 30 0"
    return dpframe.Text(f"{head}/{body}/EOF".replace("/", "\n"), "a.vrp")


def records(problem):
    return problem.nodes, [attrs.astuple(vehicle) for vehicle in problem.vehicles], problem.traffic, problem.backhauls


@pytest.mark.parametrize(
    ("kind", "body", "cost"),
    [
        ("HFVRP", f"{LOADS}/CAPACITY_SECTION/1 6/2 12", 20 + 60),
        ("HFVRP", f"{LOADS}/CAPACITY_SECTION/2 12/1 6/VEHICLES_UNIT_DISTANCE_COST_SECTION/1 1/2 5", 60 + 5 * 40),
        ("CVRP", f"{LOADS}/CAPACITY: 12/VEHICLES_FIXED_COST: 7", 80 + 14),
        ("CVRP", "CAPACITY: 12/LINEHAUL_SECTION/1 0/2 6/3 6/4 6", 80),
        ("CVRP", "DEMAND_SECTION/1 0 0/2 1 1/3 1 9/4 1 9/CAPACITY_SECTION/1 9 10/2 9 10", 40 + 60),
        ("OVRP", f"{LOADS}/CAPACITY: 12", 10 + 30),
        ("MDVRP", "SERVICE_TIME: 3/DEPOT_SECTION/1/4/VEHICLES_DEPOT_SECTION/1 1/2 4/VEHICLES_MAX_DURATION: 23", 40),
        ("PCVRP", "PRIZE_SECTION/1 0/2 0/3 5/4 9", 20 + 5 + 9),
        ("PCVRP", "PRIZE_SECTION/1 0/2 1/3 1/4 0", 60),
        ("VRPB", "CAPACITY: 9/DEMAND_SECTION/1 0/2 1/3 0/4 1/BACKHAUL_SECTION/1 0/2 0/3 1/4 0", 60),
        ("VRPB", "CAPACITY: 1/DEMAND_SECTION/1 0/2 0/3 1/4 1/BACKHAUL_SECTION/1 0/2 1/3 0/4 0", 100),
        ("SDVRPTW", f"{WINDOWS}/VEHICLES_ALLOWED_CLIENTS_SECTION/1 2 4/2 3", 60 + 40),
        ("MTVRP", f"{LOADS}/CAPACITY: 6/VEHICLES: 1/VEHICLES_RELOAD_DEPOT_SECTION/1 1", 120),
        ("MTVRP", f"{LOADS}/CAPACITY: 6/VEHICLES: 1/VEHICLES_RELOAD_DEPOT: 1/VEHICLES_MAX_RELOADS: 1", None),
        ("RICHVRP", f"{WINDOWS}/RELEASE_TIME_SECTION/1 0/2 470/3 0/4 0", 80),
        ("RICHVRP", "VEHICLES_MAX_DISTANCE: 59", None),
        ("RICHVRP", "DISTANCE: 70/SERVICE_TIME: 5", 80),
        ("RICHVRP", "VEHICLES_MAX_STOPS: 1", 120),
        ("RICHVRP", "VEHICLES_END_DEPOT_SECTION/1/2 1", 30),
        ("RICHVRP", "VEHICLES_UNIT_DURATION_COST: 1/VEHICLES_SPEED: 2", 60 + 30),
        ("RICHVRP", "VEHICLES_UNIT_DURATION_COST: 1/VEHICLES_BREAK: 9 5 8/VEHICLES_TIME_WINDOW: 0 67", None),
        ("RICHVRP", "VEHICLES_UNIT_DURATION_COST: 1/VEHICLES_LOADING_TIME: 7", 60 + 67),
        ("RICHVRP", "VEHICLES_MAX_DURATION: 66/VEHICLES_LOADING_TIME: 7", None),
        ("RICHVRP", "DEPOT_SECTION/1/4/VEHICLES_DEPOT: 1", 40),
        ("RICHVRP", "VEHICLES_TIME_WINDOW: 0 100/TRAFFIC_SECTION/0 0.5", None),
        ("RICHVRP", "SKILLS_SECTION/1/2/3 cold/4 crane/VEHICLES_SKILLS_SECTION/1 cold/2 crane", 40 + 60),
        ("RICHVRP", "TIME_WINDOW_SECTION/1 0 99/2 0 99/3 0 99/4 0 25/LATE_COST: 2", 60 + 2 * 5),
        (
            "RICHVRP",
            "TIME_WINDOW_SECTION/1 0 99/2 0 9/3 0 9/4 0 9/OTHER_TIME_WINDOWS_SECTION/1/2 9 99/3 9 99/4 30 30",
            60,
        ),
        ("RICHVRP", "PAIR_SECTION/4 2/-1/VEHICLES_END_DEPOT:", 50),
    ],
)
def test_each_section_has_its_meaning(kind, body, cost):
    result = dpframe.solve(dpframe.read(line(body, kind)), **EXACT)
    assert (result.plugin, result.cost) == ("vrp", cost)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("MUTUALLY_EXCLUSIVE_GROUP_SECTION/1 2 3", "line 9: MUTUALLY_EXCLUSIVE_GROUP_SECTION is not supported"),
        ("PRIZE_SECTION/1 0/2 3/3 3", "line 12: DIMENSION is 4, but PRIZE_SECTION has 3 lines; is the file truncated"),
        ("PRIZE_SECTION/1 0/2 3/3 -3/4 1", "line 12: expected a number of 0 or more in PRIZE_SECTION, got '-3'"),
        ("PRIZE_SECTION/1 0/2 3/2 3/4 1", "line 12: node 2 is repeated"),
        ("PRIZE_SECTION/1 0/2 3 4/3 3/4 1", "line 11: expected 1 value for each node in PRIZE_SECTION"),
        ("PRIZE_SECTION/2 3/3 3/1 5/4 1", "line 12: node 1 is a depot, so expected no prize"),
        ("VEHICLES: 3/CAPACITY_SECTION/1 5/2 5", "line 12: there are 3 vehicles, but CAPACITY_SECTION has 2 lines"),
        ("CAPACITY_SECTION/0 5/1 5", r"line 10: expected the id of a vehicle \(1 to 2\)"),
        ("CAPACITY: 5/CAPACITY_SECTION/1 5", "line 10: expected CAPACITY or CAPACITY_SECTION, got both"),
        ("CAPACITY_SECTION/1 5/2 5 5", "line 11: expected 1 in each line of CAPACITY_SECTION"),
        ("VEHICLES_DEPOT_SECTION/1 1/2 3", "line 11: expected a depot in VEHICLES_DEPOT_SECTION, but node 3 is a cus"),
        ("VEHICLES_ALLOWED_CLIENTS_SECTION/1 2 9", r"line 10: expected the id of a node \(1 to 4\)"),
        (f"CAPACITY: 9/{LOADS}/DEPOT_SECTION/1/2", "line 12: node 2 is a depot, so expected no demand"),
        (f"CAPACITY: 9/{LOADS}/LINEHAUL: 0", "line 15: expected DEMAND_SECTION or LINEHAUL_SECTION, got both"),
        (f"{LOADS}/VEHICLES_MAX_STOPS: 2", "demands but no capacity"),
        ("VEHICLES_MAX_RELOADS: 2", "line 9: VEHICLES_MAX_RELOADS needs VEHICLES_RELOAD_DEPOT_SECTION"),
        (
            f"VEHICLES_RELOAD_DEPOT: 2/VEHICLES_DEPOT: 1/DEPOT_SECTION/1/2/{WINDOWS.replace('2 0 500', '2 0 5')}",
            "line 9: vehicle 1 reloads at depot 2, so its window must cover the vehicle's hours, 0 to 500",
        ),
        ("VEHICLES_BREAK: 5 9 3", "line 9: expected a duration, an earliest and a latest start"),
        ("VEHICLES_SPEED: 0", "line 9: expected a number above 0"),
        ("PAIR_SECTION/2 3/3 4", "line 11: .* node 3 is in a pair already"),
        ("TRAFFIC_SECTION/5 1/3 2", "line 11: .* rising times"),
        ("BACKHAUL_ORDER: first", "line 9: expected mixed, last or after_deliveries"),
        (f"DISTANCE: 90/SERVICE_TIME: 1/VEHICLES_MAX_STOPS: 3/{WINDOWS}", "line 9: DISTANCE counts service times"),
        ("PRIZE: 3/FIXED_EDGES_SECTION/2 3", "no installed plugin honours fixed edges"),
    ],
)
def test_a_fault_is_told_with_its_line(body, message):
    with pytest.raises(dpframe.InputError, match=message):
        installed().build(dpframe.read(line(body)))


def test_a_type_without_the_section_that_it_stands_for_is_refused():
    with pytest.raises(dpframe.InputError, match="TYPE VRPB needs BACKHAUL_SECTION; is the file truncated"):
        installed().build(dpframe.read(line(f"CAPACITY: 9/{LOADS}", "VRPB")))


@pytest.mark.parametrize(("body", "named"), [("PRIZE: 3", "PRIZE_SECTION"), ("DEPOT_SECTION/1/2", "several depots")])
def test_a_plugin_without_the_section_refuses_the_file(body, named):
    with pytest.raises(dpframe.InputError, match=f"cvrp cannot honour {named}.*; the plugin vrp can"):
        installed().build(dpframe.read(line(body), plugin="cvrp"), "cvrp")


def test_a_limit_on_routes_holds_whichever_vehicles_drive_them():
    text = line(f"{LOADS}/CAPACITY_SECTION/1 6/2 12/3 18/VEHICLES_FIXED_COST_SECTION/1 0/2 0/3 50")
    free, one = (dpframe.solve(dpframe.read(text, vehicles=limit), **EXACT) for limit in (None, 1))
    assert (free.cost, sorted(free.vehicles), one.cost, one.vehicles) == (80, [1, 2], 110, [3])
    with pytest.raises(dpframe.InvalidSolution, match="2 routes, but the limit is 1"):
        dpframe.verify(dpframe.read(text, vehicles=1), free.routes)


def test_vehicles_that_differ_only_in_a_subclasss_data_are_different_types():
    @attrs.frozen(eq=False, repr=False)
    class Electric(Vrp):
        battery: object = attrs.field(kw_only=True)
        sections = (dpframe.Section("battery", per="vehicle"),)

    problem = Electric.from_instance(dpframe.read(line("BATTERY_SECTION/1 50/2 80/3 50"), plugin=Electric))
    assert [kind.ids for kind in problem.move_kinds() if kind.begins_route] == [(1, 3), (2,)]
    assert problem.battery.tolist() == [50, 80, 50]


def test_a_depot_is_not_left_idle_unless_the_file_says_so():
    with pytest.raises(dpframe.InputError, match=r"line 1[01]: no vehicle uses depot 4; .* VEHICLES_DEPOT : 1$"):
        dpframe.solve(dpframe.read(line("DEPOT_SECTION/1/4")))


def test_the_type_decides_the_rounding_unless_the_user_does():
    text = dpframe.Text(line("PRIZE: 1", "PCVRPTW").content.replace("2 10 0", "2 1 1"))
    assert [dpframe.read(text, rounding=rule).distance[0, 1] for rule in ("auto", "nint")] == [1.4, 1]


def test_li_and_lims_format_and_pyvrps_section_state_the_same_problem(tmp_path):
    (tmp_path / "pairs.txt").write_text(LI_LIM)
    result = dpframe.solve(tmp_path / "pairs.txt", **EXACT)
    assert (result.plugin, result.cost) == ("vrp", 100)  # Both loads at once would cost 80.
    rows = np.array([row.split() for row in LI_LIM.splitlines()[1:]], int)
    rows[:, 0] += 1
    rows[:, 7:] += rows[:, 7:] > 0
    places, jobs = (
        "\n".join(" ".join(map(str, row)) for row in part) for part in (rows[:, :3], rows[:, [0, *range(3, 9)]])
    )
    head = "TYPE: PDPTW\nDIMENSION: 5\nVEHICLES: 2\nCAPACITY: 10\nEDGE_WEIGHT_TYPE: EUC_2D"
    other = dpframe.read(dpframe.Text(f"{head}\nNODE_COORD_SECTION\n{places}\nPICKUP_AND_DELIVERY_SECTION\n{jobs}"))
    assert records(Vrp.from_instance(other)) == records(Vrp.from_instance(dpframe.read(tmp_path / "pairs.txt")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 20 0 -7 0 500 5 3 0\n", "", "line 5: node 3 is paired with node 4, which the file lacks"),
        ("5 3 0", "5 1 0", "line 5: node 3 is paired with node 4, which does not name it"),
        ("10 0 -7", "10 0 -6", "line 3: .* got demands of 7 and -6"),
        ("40 0 7 0 500", "40 0 7 600 500", "line 5: expected 0 <= earliest <= latest"),
        ("30 0 7", "30 0", "line 3: expected 9 numbers"),
        ("2 10 1\n", "0 10 1\n", "line 1: expected a whole number of vehicles"),
    ],
)
def test_a_fault_in_li_and_lims_format_is_told_with_its_line(old, new, message):
    with pytest.raises(dpframe.InputError, match=message):
        dpframe.read(dpframe.Text(LI_LIM.replace(old, new), "a.txt"))


def test_another_plugin_keeps_the_files_that_it_reads_and_the_types_that_it_claims():
    class Theirs(installed().problem("cvrp")):
        file_types = ("PDPTW", "OVRP")

        @classmethod
        def read(cls, text, rounding):
            return dpframe.Instance(np.ones((3, 3)), kind="PDPTW", name="theirs") if text.content == LI_LIM else None

    class Plugin:
        @dpframe.hookimpl
        def dpframe_problems(self):
            return [Theirs]

    registry = Registry()
    registry.discover()
    registry.register(Plugin(), "elsewhere", "")
    assert registry.read(dpframe.Text(LI_LIM)).name == "theirs"
    assert type(registry.build(registry.read(line(f"CAPACITY: 9/{LOADS}", "OVRP")))) is Theirs


@pytest.mark.parametrize("plugin", ["cvrp", "vrptw"])
def test_vrp_finds_the_optimum_of_the_plugin_that_a_file_is_for(plugin):
    cls = installed().problem(plugin)
    instance = cls.generate(np.random.default_rng(3), 7, cls.distributions[0])
    theirs, ours = dpframe.solve(instance, **EXACT), dpframe.solve(instance, plugin="vrp", **EXACT)
    assert (theirs.plugin, ours.status, ours.cost) == (plugin, "optimal", pytest.approx(theirs.cost))


def test_generated_instances_use_every_section_and_read_back_equal():
    used = set()
    for seed in range(150):
        rng = np.random.default_rng(seed)
        instance = Vrp.generate(rng, int(rng.integers(2, 25)), Vrp.distributions[seed % 8 if seed < 32 else 0])
        again = dpframe.read(dpframe.Text(format_instance(instance)))
        assert records(installed().build(again)) == records(Vrp.from_instance(instance))
        assert np.array_equal(again.distance, instance.distance)
        used |= again.extras.keys()
    others = {"linehaul", "pickup_and_delivery", "priority", "objectives", "records"}
    others |= {"vehicles_time_window", "vehicles_id", "vehicles_loading_time"}
    assert {section.name for section in Vrp.sections} - used == others


def test_priorities_objectives_and_the_ids_of_vehicles_read_back_equal():
    keys = "TYPE: RICHVRP\nDIMENSION: 3\nVEHICLES: 2\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    nodes = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\nPRIORITY_SECTION\n1 0\n2 10\n3 2\n"
    fleet = "VEHICLES_ID_SECTION\n1 17\n2 4\nVEHICLES_MAX_STOPS_SECTION\n1 1\n2 2\n"
    instance = dpframe.read(dpframe.Text(keys + nodes + fleet), objectives="balanced")
    again = installed().build(dpframe.read(dpframe.Text(format_instance(instance))))
    assert records(again) == records(Vrp.from_instance(instance))
    assert [stop.priority for stop in again.nodes[1:]] == [10, 2]
    assert (again.objectives, [vehicle.id for vehicle in again.vehicles]) == (("balanced",), [17, 4])


def test_generated_instances_have_solutions_that_survive_each_kind_of_file():
    choices = set()
    for seed in range(40):
        instance = dpframe.read(dpframe.Text(format_instance(Vrp.generate(np.random.default_rng(seed), 6, "mixed"))))
        case = installed().case(instance, Vrp)
        result = dpframe.solve(case.problem, **EXACT | {"beam_size": 50})
        written = [case.solved(result).written(installed().find("writer", name)) for name in ("sol", "csv", "json")]
        for text in written:
            again = case.verified(dpframe.Text(text))
            assert (again.cost, sorted(again.routes)) == (result.cost, sorted(result.routes))
        choices |= {row for row in written[0].splitlines() if row.startswith("# dpframe kind")}
    assert choices


@pytest.mark.parametrize("distribution", ["fleet", "depots", "sites", "prizes", "trips"])
def test_pyvrp_accepts_our_solution_of_a_generated_file_at_the_same_cost(distribution, tmp_path):
    pyvrp = pytest.importorskip("pyvrp")
    instance = Vrp.generate(np.random.default_rng(1), 12, distribution)
    # PyVRP needs whole prices, and skips a reload's time.
    extras = {name: value for name, value in instance.extras.items() if name != "reload_time"}
    if "vehicles_unit_distance_cost" in extras:
        extras["vehicles_unit_distance_cost"] = (4 * np.array(extras["vehicles_unit_distance_cost"])).astype(int)
    instance = attrs.evolve(instance, extras=extras)
    result = dpframe.solve(instance, **EXACT | {"beam_size": 50})
    (tmp_path / "a.vrp").write_text(format_instance(instance))
    dpframe.write(tmp_path / "a.sol", instance, result)
    solution = pyvrp.read_solution(tmp_path / "a.sol", pyvrp.read(tmp_path / "a.vrp", "round"))
    assert solution.is_feasible()
    assert solution.distance_cost() + solution.fixed_vehicle_cost() + solution.uncollected_prizes() == result.cost


@pytest.mark.long
@pytest.mark.parametrize("folder", ["hfvrp", "mdvrptw", "site-dependent", "pcvrptw", "vrpb", "multi-trip", "li-lim"])
def test_published_solutions_verify_at_their_listed_costs(instances, folder):
    for row in csv.DictReader(load_text(instances / folder / "best-known.csv").content.splitlines()):
        path = instances / folder / (row["name"] + (".txt" if folder == "li-lim" else ".vrp"))
        verdict = verdict_on(Loader(), str(path), str(path.with_suffix(".sol")))
        assert (verdict["status"], verdict["cost"]) == ("feasible", pytest.approx(float(row["cost"]), abs=1e-4))
