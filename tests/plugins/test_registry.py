import collections
import importlib.metadata
import itertools
import re
import types

import numpy as np
import pytest

import dpframe
from dpframe.registry import Registry, installed
from release.strangers.sequences import Latency

GOOD = (
    "import dpframe\n@dpframe.hookimpl\ndef dpframe_policies():\n    return {'mine': lambda problem: dpframe.Score()}\n"
)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "ModuleNotFoundError: No module named 'no_such_module'"),
        ("raise SystemExit(3)", "SystemExit"),
        (GOOD.replace("policies", "polices"), "unknown hook 'dpframe_polices'; did you mean 'dpframe_policies'?"),
        (GOOD.replace("mine", "cost"), "the policy name 'cost' is already taken by dpframe"),
        (GOOD.replace("lambda problem: ", ""), "should return a dict of names and callables"),
        (GOOD.replace("@dpframe.hookimpl", ""), "it offers nothing"),
    ],
)
def test_a_faulty_plugin_is_reported_by_name_and_the_others_keep_working(monkeypatch, source, cause):
    def entry_point(name, text):
        def load():
            module = types.ModuleType(name)
            exec(text, module.__dict__)
            return module

        dist = types.SimpleNamespace(name=f"a-{name}", version="2.0")
        return types.SimpleNamespace(name=name, load=load, dist=dist, group="dpframe")

    points = [entry_point("faulty", source), entry_point("good", GOOD.replace("mine", "fine"))]
    points += importlib.metadata.entry_points(group="dpframe")
    monkeypatch.setattr(importlib.metadata, "entry_points", lambda group: points if group == "dpframe" else [])
    registry = Registry()
    registry.discover()
    (failure,) = registry.failures
    assert failure.startswith("plugin 'faulty' from a-faulty was not loaded")
    assert cause in failure
    assert {"tsp", "cvrp"} <= registry.named("problem").keys()
    assert [(entry.origin, entry.version) for entry in registry.entries if entry.name == "fine"] == [("a-good", "2.0")]


def test_a_fault_in_a_loaded_file_is_told_with_its_line(tmp_path):
    (tmp_path / "mine.py").write_text("import dpframe\n\n1 / 0\n")
    with pytest.raises(dpframe.InputError, match=r"mine\.py, line 3: ZeroDivisionError"):
        Registry().load(tmp_path / "mine.py")


LOADS = {"demand": np.array([0, 1, 1]), "capacity": 2}
WINDOWS = {"windows": np.array([[0, 9]] * 3)}


@pytest.mark.parametrize(
    ("fields", "plugin"),
    [
        ({}, "tsp"),
        (LOADS, "cvrp"),
        (WINDOWS, "tsptw"),
        (LOADS | WINDOWS, "vrptw"),
        ({"vehicles": 2} | WINDOWS, "vrptw"),
        ({"vehicles": 1} | WINDOWS, "tsptw"),
        ({"vehicles": 1}, "tsp"),
        ({"vehicles": 2, "kind": "TSP"}, "cvrp"),
        ({"max_length": 9}, "cvrp"),
        ({"kind": "ADCVRP"} | LOADS, "cvrp"),
    ],
)
def test_the_plugin_follows_from_the_constraints(fields, plugin):
    assert installed().build(dpframe.Instance(np.ones((3, 3)), **fields)).name == plugin


def test_a_constraint_that_the_chosen_plugin_lacks_names_the_plugin_that_has_it():
    with pytest.raises(dpframe.InputError, match=r"cvrp cannot honour time windows .*; the plugin vrptw can"):
        installed().build(dpframe.Instance(np.ones((3, 3)), **LOADS, **WINDOWS), "cvrp")


def test_a_type_that_no_plugin_claims_is_not_guessed():
    with pytest.raises(dpframe.InputError, match="no installed plugin solves TYPE HCP"):
        installed().build(dpframe.Instance(np.ones((3, 3)), kind="HCP"))


def test_open_routes_go_to_the_plugin_that_has_them():
    instance = dpframe.Instance(np.ones((3, 3)), kind="OVRP", **LOADS)
    assert installed().build(instance).name == "vrp"
    with pytest.raises(dpframe.InputError, match=r"TYPE OVRP, which asks for routes that do not .*plugin vrp can"):
        installed().build(instance, "cvrp")


def test_a_chosen_plugin_with_moves_of_its_own_gets_a_type_that_it_does_not_list():
    class Open(installed().problem("cvrp")):
        def move_kinds(self):
            return [dpframe.Kind("direct"), dpframe.Kind("van", begins_route=True, end=None)]

    instance = dpframe.Instance(np.ones((3, 3)), kind="OVRP", **LOADS)
    assert type(installed().build(instance, Open)) is Open
    assert type(installed().build(dpframe.Instance(np.ones((3, 3)), kind="MLP"), Latency)) is Latency


@pytest.mark.parametrize("plugin", [None, "cvrp", "vrp"])
def test_a_type_with_another_objective_is_refused_whichever_of_our_plugins_is_named(plugin):
    with pytest.raises(dpframe.InputError, match="TYPE CCVRP, which asks for the least sum") as caught:
        installed().build(dpframe.Instance(np.ones((3, 3)), kind="CCVRP", **LOADS), plugin)
    assert "--plugin" not in str(caught.value)


@pytest.mark.parametrize("kind", ["", "TSP", "CVRP", "MY-TYPE"])
@pytest.mark.parametrize("plugin", [None, "tsp", "cvrp", "tsptw", "vrptw", "vrp"])
def test_a_plugin_that_is_advised_takes_the_instance(kind, plugin):
    parts = [LOADS, WINDOWS, {"vehicles": 1}, {"vehicles": 2}, {"max_length": 9}, {"fixed_edges": np.array([[0, 1]])}]
    for chosen in itertools.chain(*(itertools.combinations(parts, count) for count in range(4))):
        instance = dpframe.Instance(np.ones((3, 3)), kind=kind, **dict(collections.ChainMap(*chosen)))
        try:
            installed().build(instance, plugin)
        except dpframe.InputError as error:
            assert "give --capacity" not in str(error)
            if advised := re.search(r"; the plugin (\w+) can$|--plugin (\w+)$", str(error)):
                assert installed().build(instance, advised[1] or advised[2]).size == 3
