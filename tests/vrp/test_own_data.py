"""A rule's own data, from records, from an instance of records and from a VRPLIB file."""

import math

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe.model.data.sections import Origin
from dpframe_cvrp import Cvrp
from dpframe_vrp import Depot, Stop, Vehicle, Vrp, with_records
from gates import Headroom


@attrs.frozen(eq=False, repr=False)
class Gates(Vrp):
    gate: torch.Tensor = attrs.field(kw_only=True, converter=dpframe.as_table)
    height: torch.Tensor = attrs.field(kw_only=True, converter=dpframe.as_table)
    sections = (
        dpframe.Section("gate", per="node", least=0, unbounded=True),
        dpframe.Section("height", per="vehicle", least=1),
    )

    def rules(self):
        return [*super().rules(), Headroom(self.gate, self.by_vehicle_type("height"))]


POINTS = [(0, 0), (10, 0), (0, 20)]
NODES = [Depot(POINTS[0]), Stop(POINTS[1], data={"gate": 2.5}), Stop(POINTS[2])]
FILE = """TYPE : RICHVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
VEHICLES_MAX_STOPS : 1
NODE_COORD_SECTION
1 0 0
2 10 0
3 0 20
GATE_SECTION
1 inf
2 2.5
3 inf
HEIGHT_SECTION
1 4
2 4
3 2
"""


def fleet(high=None, low=None):
    return [
        Vehicle(count=2, id=high, max_stops=1, data={"height": 4}),
        Vehicle(id=low, max_stops=1, data={"height": 2}),
    ]


def base(**fields):
    return dpframe.Instance(dpframe.distance_matrix(POINTS, "exact"), sections=Gates.sections, **fields)


def driver_of_the_low_gate(subject):
    result = dpframe.solve(subject, plugin=Gates, engine="tensor", policy="cost", beam_size=50)
    assert (result.status, result.cost) == ("optimal", 60)
    return next(vehicle for vehicle, route in zip(result.vehicles, result.routes, strict=True) if 1 in route)


def test_vehicles_that_differ_only_in_their_own_data_stay_apart_whichever_way_it_comes():
    plain = [Depot(POINTS[0]), *map(Stop, POINTS[1:])], [Vehicle(count=3, max_stops=1)]
    for subject in (
        Gates(NODES, fleet()),
        Gates(*plain, gate=[9, 2.5, 9], height=[4, 4, 2]),
        with_records(base(), NODES, fleet()),
        dpframe.read(dpframe.Text(FILE), plugin=Gates),
    ):
        assert driver_of_the_low_gate(subject) == 3


@pytest.mark.parametrize(("high", "low"), [(2, 1), (1, 0), (0, 2), (70, 4), (10**12, 5)])
def test_vehicles_keep_their_data_under_ids_of_their_own(high, low):
    text = FILE + f"VEHICLES_ID_SECTION\n1 {high}\n2 {high + 1}\n3 {low}\n"
    for problem in (
        Gates(NODES, fleet(high, low)),
        Gates.from_instance(with_records(base(), NODES, fleet(high, low))),
        Gates.from_instance(dpframe.read(dpframe.Text(text), plugin=Gates)),
    ):
        assert problem.by_vehicle_type("height").tolist() == [4, 2]
        assert high > 100 or problem.height[[high - 1, high, low - 1]].tolist() == [4, 4, 2]


@pytest.mark.parametrize("ids", [(2, 1), (0, 1)])
def test_an_argument_whose_rows_may_go_by_id_or_by_order_is_refused(ids):
    with pytest.raises(dpframe.InputError, match="may go by the vehicles' ids or by their order"):
        Gates(NODES, [Vehicle(id=id_) for id_ in ids], height=[4, 2])
    vehicles = [Vehicle(id=id_, data={"height": height}) for id_, height in zip(ids, (4, 2), strict=True)]
    for problem in (Gates(NODES, vehicles), Gates.from_instance(with_records(base(), NODES, vehicles))):
        assert attrs.evolve(problem).by_vehicle_type("height").tolist() == [4, 2]


@pytest.mark.parametrize("height", [[4, 2], [4, 4, 2]])
def test_an_argument_may_have_a_row_for_each_record_or_for_each_vehicle(height):
    problem = Gates(NODES, [Vehicle(id=70, count=2), Vehicle(id=9)], height=height)
    assert problem.by_vehicle_type("height").tolist() == [4, 2]


def test_a_problem_whose_converter_changes_the_records_data_can_be_evolved():
    def codes(given):
        return given if isinstance(given, torch.Tensor) else torch.as_tensor(np.unique(given, return_inverse=True)[1])

    @attrs.frozen(eq=False, repr=False)
    class Zones(Vrp):
        zone: torch.Tensor = attrs.field(kw_only=True, converter=codes)
        sections = (dpframe.Section("zone", per="node", holds=str),)

    problem = Zones([NODES[0], Stop((1, 1), data={"zone": "cold"})], [Vehicle()])
    assert attrs.evolve(problem, backhauls="last").zone.tolist() == [0, 1]


@pytest.mark.parametrize("name", ["size", "traffic"])
def test_a_section_may_not_have_the_name_of_a_member_of_its_base(name):
    body = {"sections": (dpframe.Section(name, per="node"),)}
    with pytest.raises(dpframe.PluginError, match="another"):
        attrs.make_class("Own", {name: attrs.field(kw_only=True)}, (Vrp,), frozen=True, class_body=body)


def test_a_section_that_is_declared_just_as_vrp_does_fills_the_subclasss_field():
    @attrs.frozen(eq=False, repr=False)
    class Classes(Vrp):
        priority: object = attrs.field(default=None, kw_only=True)
        sections = (dpframe.Section("priority", per="node", holds=int, least=0),)

    text = FILE.split("GATE_SECTION")[0] + "PRIORITY_SECTION\n1 0\n2 5\n3 0\n"
    nodes = [NODES[0], Stop(POINTS[1], data={"priority": 5}), NODES[2]]
    for problem in (Classes.from_instance(dpframe.read(dpframe.Text(text), plugin=Classes)), Classes(nodes, Vehicle())):
        assert (problem.priority.tolist(), problem.nodes[1].priority) == ([0, 5, 0], None)


def test_a_section_that_the_file_lacks_gets_nothing_that_describes_the_instance():
    @attrs.frozen(eq=False, repr=False)
    class Kinds(Vrp):
        kind: object = attrs.field(default=None, kw_only=True)
        sections = (dpframe.Section("kind", per="node", holds=int),)

    assert Kinds.from_instance(with_records(base(), [Depot(), Stop(), Stop()], [Vehicle()])).kind is None


def test_a_record_that_joins_those_of_a_file_does_not_blank_their_data():
    problem = Gates.from_instance(with_records(base(), NODES, fleet()))
    with pytest.raises(dpframe.InputError, match=r"vehicles\[0\] was read from a file, so give all of height"):
        attrs.evolve(problem, vehicles=[*problem.vehicles, Vehicle(data={"height": 3})], height=None)


def test_a_fleet_without_a_count_has_a_type_for_each_record():
    vehicles = [Vehicle(count=None, data={"height": height}) for height in (4, 2, 4)]
    assert Gates(NODES, vehicles).by_vehicle_type("height").tolist() == [4, 2]


def test_a_problem_that_does_not_declare_the_data_refuses_it():
    with pytest.raises(dpframe.InputError, match=r"nodes\[1\] has data that the problem does not honour, gate"):
        Vrp(NODES, [Vehicle()])
    with pytest.raises(dpframe.InputError, match=r"vehicles\[0\] has data .* gate"):
        Gates(NODES, [Vehicle(data={"gate": 1})])
    with pytest.raises(dpframe.InputError, match="vrp cannot honour GATE_SECTION and HEIGHT_SECTION"):
        dpframe.solve(with_records(base(), NODES, fleet()), plugin="vrp")
    with pytest.raises(dpframe.InputError, match=r"cvrp cannot honour .*a day with vehicles"):
        dpframe.solve(with_records(base(), [Depot(), Stop(), Stop()], [Vehicle()]), plugin=Cvrp)


@pytest.mark.parametrize(
    ("height", "cause"), [(0.5, "got 0.5"), ("tall", "got 'tall'"), (math.nan, "got nan"), (None, "got nothing")]
)
def test_a_value_that_does_not_fit_names_its_record(height, cause):
    with pytest.raises(dpframe.InputError, match=rf"vehicles\[2\]: expected a number of 1 or more for height, {cause}"):
        Gates(NODES, [*fleet(), Vehicle(data={"height": height})])


def test_an_argument_that_contradicts_the_records_is_refused():
    problem = Gates(NODES, fleet())
    assert attrs.evolve(problem, backhauls="last").gate.tolist() == [math.inf, 2.5, math.inf]
    lower = [Vehicle(data={"height": 1})]
    with pytest.raises(dpframe.InputError, match="give height=None"):
        attrs.evolve(problem, vehicles=lower)
    assert attrs.evolve(problem, vehicles=lower, height=None).height.tolist() == [1]


@pytest.mark.long
def test_the_rule_passes_the_checks_on_days_with_drawn_data():
    assert "dominance" in dpframe.testing.check(Gates, examples=15, kernels=0, policy="cost")


def test_words_reach_their_field():
    @attrs.frozen(eq=False, repr=False)
    class Brands(Vrp):
        brand: object = attrs.field(kw_only=True)
        sections = (dpframe.Section("brand", per="vehicle", holds=str),)

    nodes, vehicles = [Depot(), Stop(), Stop()], [Vehicle(count=2, data={"brand": "Ford"}), Vehicle()]
    instance = with_records(base().evolve(sections=Brands.sections), nodes, vehicles)
    for problem in (Brands(nodes, vehicles, distance=instance.distance), Brands.from_instance(instance)):
        assert (list(problem.brand), problem.by_vehicle_type("brand")) == (["Ford", "Ford", ""], ["Ford", ""])


def test_an_error_about_a_row_names_the_line_of_its_record():
    origin = Origin("stops.csv", {"nodes": [2, 3, 4], "vehicles": [7, 8]}, {"vehicles": "vans.csv"})
    instance = with_records(base(origin=origin), NODES, fleet())
    assert str(instance.error("too low", "gate", 1)) == "stops.csv, line 3: too low"
    assert str(instance.error("too low", "height", 2)) == "vans.csv, line 8: too low"


def test_the_options_for_every_format_hold_for_records():
    instance = with_records(base(), [Depot(), Stop(delivery=2), Stop(delivery=2)], [Vehicle(count=None, capacity=9)])
    problem = Vrp.from_instance(instance.evolve(capacity=3, vehicles=2))
    assert (problem.vehicles[0].capacity, problem.vehicles[0].count) == ((3,), 2)
    with pytest.raises(dpframe.InputError, match="its service cannot be set apart"):
        Vrp.from_instance(instance.evolve(service=np.ones(3)))


def test_planned_steps_that_break_a_rule_name_their_line():
    instance = with_records(base(origin=Origin("a.json", {"planned": [5, 9]})), NODES, fleet(), planned={3: [], 1: [1]})
    with pytest.raises(dpframe.InputError, match=r"a\.json, line 9: the steps of vehicle 1 are not valid: .* too high"):
        Gates.from_instance(instance)


@pytest.mark.parametrize(
    ("form", "value", "row"),
    [
        ({}, " 1.5e1 ", 15),
        ({}, "", None),
        ({"unbounded": True}, "inf", math.inf),
        ({"holds": int}, 3.0, 3),
        ({"holds": bool}, "Yes", True),
        ({"holds": bool}, False, False),
        ({"holds": str}, 7, "7"),
        ({"holds": "node"}, "SO-1", 4),
        ({"holds": str, "width": None}, "cold; dry", ("cold", "dry")),
        ({"width": 2}, [1, "2"], (1, 2)),
    ],
)
def test_a_section_converts_a_cell_or_a_plain_value(form, value, row):
    converted = dpframe.Section("own", per="node", **form).convert(value, {"SO-1": 4})
    assert converted == row


@pytest.mark.parametrize(
    ("form", "value"),
    [({}, "1_0"), ({}, "inf"), ({}, True), ({}, {"a": 1}), ({"holds": int}, 1.5), ({"holds": bool}, 2), ({}, [1, 2])],
)
def test_a_section_refuses_what_it_cannot_hold(form, value):
    with pytest.raises(dpframe.InputError, match=r"expected .* for own, got"):
        dpframe.Section("own", **form).convert(value)


@pytest.mark.parametrize(
    ("form", "blank"),
    [
        ({}, 0),
        ({"default": 5}, 5),
        ({"unbounded": True, "least": 1}, math.inf),
        ({"holds": bool}, False),
        ({"holds": "node", "width": None}, ()),
        ({"holds": "node"}, None),
        ({"least": 1}, None),
    ],
)
def test_a_blank_has_a_stated_meaning_or_none(form, blank):
    assert dpframe.Section("own", per="node", **form).blank == blank
