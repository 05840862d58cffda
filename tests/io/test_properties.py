"""Round trips, other spellings of one file, and fuzzing."""

import contextlib
import gzip
import math
import random
import re
from pathlib import Path

import attrs
import numpy as np
import pytest
import vrplib
from hypothesis import given, settings
from hypothesis import strategies as st

import dpframe
import saving
from dpframe import InputError, Instance, Text, distance_matrix
from dpframe.io.tsplib.writer import format_instance

SAMPLES = Path(__file__).parents[2] / "examples" / "instances"
NAMES = ["tour.tsp", "deliveries.vrp", "stops.csv", "windows.txt", "timed-deliveries.txt"]
NOISE = [*'\n\t ,;:"#-.{}[]0', "", "-1", "nan", "inf", "1e999", "9" * 30, "é", "²", "EOF", "\nDEPOT_SECTION\n"]


def read(content):
    text = Text.from_bytes(content if isinstance(content, bytes) else content.encode(), "a")
    capacity = 40 if "demand\n" in text.content.replace(" ", "") else None
    return dpframe.read(text, capacity=capacity)


def sample(name):
    return (SAMPLES / name).read_text("utf-8")


def fields(instance):
    values = attrs.asdict(
        instance, recurse=False, filter=lambda field, _: field.name not in ("notices", "numbered_by_row", "origin")
    )
    return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}


@st.composite
def any_instance(draw):
    size = draw(st.integers(2, 5))
    amount = st.integers(0, 99) | st.floats(0, 1e6)

    def table(values, *shape):
        count = math.prod(shape)
        return np.reshape(draw(st.lists(values, min_size=count, max_size=count)), shape)

    def maybe(value):
        return value if draw(st.booleans()) else None

    points = table(st.integers(-99, 99) | st.floats(-3, 3), size, draw(st.integers(2, 3))).astype(float)
    rounding = draw(st.sampled_from(["nint", "trunc1", "exact", "explicit"]))
    if rounding == "explicit":
        distance, points = np.where(np.eye(size), 0, table(amount | st.just(math.inf), size, size)), maybe(points)
    else:
        distance = distance_matrix(points, rounding)
    kind = draw(st.sampled_from(["", "TSP", "SOP", "MY-PROBLEM"]))
    precedence = table(st.booleans(), size, size) & ~np.eye(size, dtype=bool)
    depot, *others = draw(st.lists(st.integers(0, 999), min_size=size, max_size=size, unique=True))
    demand = maybe(np.append(0, table(amount, size - 1)))
    return Instance(
        distance,
        name="some name",
        kind=kind,
        coordinates=points,
        demand=demand,
        capacity=None if demand is None else draw(amount),
        vehicles=maybe(draw(st.integers(1, 9))),
        max_length=maybe(draw(amount)),
        service=maybe(table(amount, size)),
        windows=maybe(np.sort(table(amount, size, 2))),
        precedence=precedence if kind == "SOP" else maybe(precedence),
        travel_time=maybe(np.where(np.eye(size), 0, table(amount | st.just(math.inf), size, size))),
        fixed_edges=maybe(np.array([[size - 1, 0]])),
        ids=(depot, *sorted(others)),
        names=maybe(tuple(table(st.text('aé :"#\n\\', min_size=1, max_size=4), size).tolist())),
        rounding=rounding,
        unit=draw(st.sampled_from(["", "km"])),
    )


@settings(max_examples=100)
@given(any_instance())
def test_a_written_instance_reads_back_the_same(instance):
    assert fields(read(format_instance(instance))) == fields(instance)


@pytest.mark.parametrize("name", NAMES)
def test_every_sample_converts_to_tsplib_that_vrplib_reads_too(name, tmp_path):
    instance = read(sample(name))
    saving.write_instance(instance, tmp_path / "a.vrp")
    assert fields(read((tmp_path / "a.vrp").read_bytes())) == fields(instance)
    saving.write_instance(attrs.evolve(instance, names=None), tmp_path / "a.vrp")
    np.testing.assert_allclose(vrplib.read_instance(tmp_path / "a.vrp")["edge_weight"], instance.distance, atol=0.5)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=15)
@given(
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\r\n", "\r", " \n\n", "\n  "]),
    space=st.sampled_from([" ", "\t", "\xa0 "]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_a_sample_saved_in_another_way_reads_the_same(name, encoding, ending, space, pack):
    content = sample(name) if name.endswith(".csv") else sample(name).lower().replace(" ", space)
    assert fields(read(pack(content.replace("\n", ending).encode(encoding)))) == fields(read(sample(name)))


@given(st.integers(0, 2**32))
def test_the_order_of_keys_sections_and_nodes_does_not_matter(seed):
    rng, content = random.Random(seed), sample("deliveries.vrp")
    parts = [part.split("\n") for part in re.split(r"\n(?=[A-Z])", content.removesuffix("\n-1\nEOF\n"))]
    rng.shuffle(parts)
    shuffled = [line for head, *body in parts for line in (head, *rng.sample(body, len(body)))]
    assert fields(read("\n".join(shuffled))) == fields(read(content))


def damaged(content, count):
    rng = random.Random(0)
    for _ in range(count):
        pieces = re.findall(r"\w+|\W", content)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(pieces) + 1)
            pieces[start : start + rng.choice([0, 1, 1, 5, 999])] = [rng.choice([*NOISE, *pieces[:20]])]
        yield "".join(pieces)


@pytest.mark.long
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "TYPE: VRPTW\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nCAPACITY: 5\nVEHICLES: 1\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"
        "DEMAND_SECTION\n1 0\n2 1\nTIME_WINDOW_SECTION\n1 0 9\n2 1 8\nFIXED_EDGES_SECTION\n1 2\nDEPOT_SECTION\n1\n-1",
        "TYPE: SOP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n2\n0 1\n-1 0\n"
        'NODE_NAME_SECTION\n1 "a"\n2 "b"',
        "id;name;lat;lon;open;close;depot;demand\n1;A;1,5;2;8:00;9:00;x;0\n2;B;3;4;;;;1\n3;C;5;6;0;9:30;;2",
        ",A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0",
        "0,1\n2,0",
        "4\n0 1 2 3\n4 0 5 6\n7 8 0 1\n2 3 4 0\n0 99\n1 20\n2 30\n3 40",
        "S\nVEHICLE\nNUMBER CAPACITY\n2 50\nCUSTOMER\n0 0 0 0 0 99 0\n1 2 3 9 5 60 9\n2 3 4 9 7 70 8",
        "TYPE: CVRPTW\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nSCALE: 10\nCAPACITY: 5\nSALESMEN: 2\n"
        "NODE_COORD_SECTION\n9 1 2 Depot\n4 3 4 B\n5 6 7 C\nEDGE_WEIGHT_SECTION\n0\n1.5 0\n2 3 0\n"
        "DEMAND_SECTION\n9 0 0 9 0\n4 1 2 8 1\n5 1 2 8 1",
        "DIMENSION: 3\nSCALE: 7\nEDGE_WEIGHT_TYPE: GEOM_MEEUS\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nDEPOT_SECTION\n5 6",
        ",A,B,C\nA\nB,3\nC,5,6",
        "0,3,5\n0,4\n0",
    ],
    ids=[
        *("vrplib", "sop", "stops", "labelled matrix", "bare matrix", "tsptw", "solomon"),
        *("optaplanner", "lkh", "lower half", "upper half"),
    ],
)
def test_a_damaged_instance_is_refused_by_name_or_is_sound(content):
    assert read(content).size > 1
    for attempt in damaged(content, 1000):
        try:
            instance = read(attempt)
        except InputError as error:
            assert error.file == "a", attempt
            continue
        assert instance.distance.shape == (len(set(instance.ids)),) * 2, attempt
        assert instance.size > 1 and instance.distance.min() == 0 and not instance.distance.diagonal().any(), attempt
        for values in (instance.demand, instance.service, instance.windows):
            assert values is None or (len(values) == instance.size and values.min() >= 0), attempt


@pytest.mark.parametrize("suffix", [*saving.SOLUTION_SUFFIXES, ".json"])
def test_a_damaged_solution_is_refused_or_has_only_known_nodes(suffix):
    instance, routes = Instance(np.zeros((4, 4))), [[0, 3, 1, 0], [0, 2, 0]]
    as_json = f'{{"format_version": 1, "cost": 5, "routes": {routes}}}'
    for attempt in damaged(as_json if suffix == ".json" else saving.format_solution(suffix, instance, routes, 5), 600):
        with contextlib.suppress(InputError):
            for route in saving.read_solution(Text(attempt), instance).routes:
                assert route[0] == route[-1] == 0 and set(route[1:-1]) <= {1, 2, 3}, attempt


@pytest.mark.parametrize(
    "content",
    [
        "4\n0 3 1 2",
        "4 4\n0 3 5\n3 1 6\n1 2 7\n2 0 8",
        "COMMENT : Cost = 0_12\nDIMENSION : 5\nTOUR_SECTION\n1 4 2 5 3 -1",
        "a, Cost: 0_12\nThe tours traveled by the 2 salesmen are:\n1 4 2 1 (#2)  Cost: 8\n1 3 1 (#1)  Cost: 4",
    ],
    ids=["concorde", "edges", "depot copies", "salesmen"],
)
def test_a_damaged_tour_of_another_solver_is_refused_or_has_only_known_nodes(content):
    instance = Instance(np.zeros((4, 4)), vehicles=2)
    assert saving.read_solution(Text(content), instance).routes
    for attempt in damaged(content, 1000):
        with contextlib.suppress(InputError):
            for route in saving.read_solution(Text(attempt), instance).routes:
                assert route[0] == route[-1] == 0 and set(route[1:-1]) <= {1, 2, 3}, attempt
