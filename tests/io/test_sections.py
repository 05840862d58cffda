"""Data that a problem declares, through a file and back."""

import attrs
import numpy as np
import pytest

import dpframe
from dpframe import Instance, Section, Text
from dpframe.io import File, Source, builtin
from dpframe.io.instances import read_instance
from dpframe.io.tsplib.writer import format_instance
from dpframe.registry import Registry

SECTIONS = (
    Section("range"),
    Section("mode", holds=str),
    Section("hours", width=2, unbounded=True),
    Section("charger", per="node", holds=bool),
    Section("tags", per="node", holds=str, width=None),
    Section("partner", per="node", holds="node"),
    Section("seats", per="vehicle", holds=int, least=1),
    Section("toll", per="arc"),
    Section("clashes", per="line", holds="node", width=2, keyword="CONFLICT_SECTION"),
)

# The depot has the middle id, so the file's order is not the instance's.
FILE = """DIMENSION: 3
EDGE_WEIGHT_TYPE: EUC_2D
range = 7.5
MODE: eco
HOURS: 8 inf
NODE_COORD_SECTION
10 1 0
20 0 0
30 2 0
DEPOT_SECTION
20
CHARGER_SECTION
30 yes
10 0
20 1
TAGS_SECTION
10 cold tall
20
30 cold
PARTNER_SECTION
10 30
20 20
30 10
SEATS_SECTION
2 9
1 4
TOLL_SECTION
0 12 13 21 0
23 31 32 0
CONFLICT_SECTION
10 30
-1
"""
VALUES = {
    "range": 7.5,
    "mode": "eco",
    "hours": [8, np.inf],
    "charger": [True, False, True],
    "tags": [[], ["cold", "tall"], ["cold"]],
    "partner": [0, 2, 1],
    "seats": [4, 9],
    "toll": [[0, 21, 23], [12, 0, 13], [32, 31, 0]],
    "clashes": [[1, 2]],
}


def read(content, dialects=(SECTIONS,)):
    problems = [type("Own", (dpframe.Problem,), {"sections": sections}) for sections in dialects]
    source = Source(file=File.load(Text(content, "a.vrp")), problems=problems)
    return read_instance(source, builtin.dpframe_readers(), [], {})


def plain(instance):
    def listed(value):
        return [row.tolist() for row in value] if isinstance(value, tuple) else np.asarray(value).tolist()

    return {name: listed(value) for name, value in instance.extras.items()}


def offered(*problems):
    class Plugin:
        @dpframe.hookimpl
        def dpframe_problems(self):
            return problems

    (registry := Registry()).register(Plugin(), "test", "")
    return registry


@attrs.frozen(eq=False, repr=False)
class Queue(dpframe.Sequencing):
    durations: object
    sections = (Section("durations", per="node", holds=int),)
    size = property(lambda self: len(self.durations))
    feasible_actions = dominance_rule = check = None


def test_every_form_is_read_in_the_order_of_the_instance_and_written_back():
    instance = read(FILE)
    assert (plain(instance), instance.vehicles, instance.ids) == (VALUES, 2, (20, 10, 30))
    assert plain(read(format_instance(instance))) == VALUES


def test_a_key_gives_one_row_to_all():
    instance = read(FILE[: FILE.index("range")] + "CHARGER: 1\nSEATS: 3\nNODE_COORD_SECTION\n1 0 0\n2 0 1\n3 1 1")
    assert plain(instance) == plain(read(format_instance(instance))) == {"charger": [True] * 3, "seats": [3]}


def test_an_error_about_a_row_names_its_line():
    assert str(read(FILE).error("no power", "charger", 2)) == "a.vrp, line 13: no power"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7.5", "7,5", "line 3: expected a number, got '7,5'; write decimals with a point"),
        ("7.5", "inf", "line 3: expected a finite number"),
        ("8 inf", "8", "line 5: expected 2 values in HOURS"),
        ("30 yes", "30 2", "line 13: expected 0 or 1 in CHARGER_SECTION"),
        ("2 9", "2 0.5", "line 25: expected a whole number of 1 or more in SEATS_SECTION"),
        ("32 0\n", "32\n", "line 29: expected 3 x 3 values in TOLL_SECTION, got 8"),
        ("10 30\n-1", "10 31\n-1", "line 31: expected the id of a node"),
        ("MODE: eco", "MODE_SECTION", "line 4: MODE_SECTION is not supported"),
    ],
)
def test_a_bad_value_is_refused_at_its_line(old, new, message):
    with pytest.raises(dpframe.InputError, match=message):
        read(FILE.replace(old, new))


def test_keywords_that_no_one_problem_has_together_are_refused():
    with pytest.raises(dpframe.InputError, match="line 3: no installed plugin honours RANGE together with MODE"):
        read(FILE, [SECTIONS[:1], SECTIONS[1:]])


@pytest.mark.parametrize(
    ("extras", "message"),
    [
        ({"colour": 1}, r"own \(colour\).*dpframe.Section"),
        ({"charger": [1, 0]}, "a row for each of the 3 nodes, got 2"),
        ({"seats": 0}, "the value 0, which SEATS_SECTION cannot hold"),
        ({"mode": "two words"}, "which MODE cannot hold"),
        ({"hours": [1, 2, 3]}, "rows of 2"),
    ],
)
def test_what_would_not_read_back_is_not_written(extras, message):
    with pytest.raises(dpframe.InputError, match=message):
        format_instance(Instance(1 - np.eye(3), extras=extras, sections=SECTIONS))


def test_a_problem_without_distances_needs_none_in_its_file():
    text = format_instance(Instance.without_distances(3, extras={"durations": [0, 4, 2]}, sections=Queue.sections))
    registry = offered(Queue)
    assert "EDGE_WEIGHT" not in text
    assert registry.build(registry.read(Text(text))).durations.tolist() == [0, 4, 2]


def test_a_declaration_that_could_not_work_is_refused():
    with pytest.raises(dpframe.PluginError, match="expected per to be one of"):
        Section("a", per="stop")
    with pytest.raises(dpframe.PluginError, match="declares DISTANCE, which dpframe reads itself"):
        offered(type("Taken", (Queue,), {"sections": (Section("reach", keyword="DISTANCE"),)}))
    registry = offered(type("Forgetful", (Queue,), {"sections": (Section("due"),)}))
    with pytest.raises(dpframe.PluginError, match="expected a field due for DUE"):
        registry.build(registry.read(Text("DIMENSION: 2\nDUE: 3\nDURATIONS: 1")))
