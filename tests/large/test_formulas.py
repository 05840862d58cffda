"""Computed tables hold what tabulated ones do, for NumPy, for torch and in kernels."""

import copy
import pickle

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe.engines.cpu import CompiledEngine
from dpframe.guidance.neighbours import nearest_by
from dpframe.io import distances
from dpframe.io.tsplib.geometry import WEIGHT_TYPES
from dpframe.model.data.formula import Formula
from dpframe.model.hooks import Model
from dpframe_tsp import Tsp

SIZE = 40
POINTS = np.random.default_rng(0).uniform(-80, 80, (SIZE, 3)).round(2)
POINTS[7] = POINTS[3]


def text(weights, extra=""):
    rows = [" ".join(map(str, [node, *point[: 2 + weights.endswith("3D")]])) for node, point in enumerate(POINTS, 1)]
    head = f"TYPE : TSP\nDIMENSION : {SIZE}\nEDGE_WEIGHT_TYPE : {weights}\n{'GRID_SIZE : 100' * ('TOR' in weights)}"
    return dpframe.Text(
        "\n".join([head, "COMMENT : dpframe coordinates as stated", "NODE_COORD_SECTION", *rows, extra, "EOF"])
    )


@pytest.fixture
def both(monkeypatch):
    """Reads a text into a table and into a formula."""

    def read(source, **options):
        table = dpframe.read(source, **options)
        with monkeypatch.context() as patch:
            patch.setattr(distances, "LARGE", 5)
            return table, dpframe.read(source, **options)

    return read


@pytest.mark.parametrize("weights", sorted(set(WEIGHT_TYPES) - {"EXPLICIT"}))
def test_each_type_of_weight_is_computed_as_it_is_tabulated(both, weights):
    plain, computed = both(text(weights, "DEPOT_SECTION\n9\n-1"))
    formula, problem, (rows, columns) = (
        computed.table("distance"),
        Tsp.from_instance(computed),
        np.indices((SIZE, SIZE)),
    )
    assert np.array_equal(formula[rows, columns], plain.distance)
    assert problem.distance[torch.from_numpy(rows), torch.from_numpy(columns)].tolist() == plain.distance.tolist()
    tour = 2 * np.arange(1, SIZE, dtype=np.int32)
    assert CompiledEngine(Model(problem, dpframe.Score())).replay(tour)[0] == pytest.approx(
        dpframe.verify(plain, [[*range(SIZE), 0]]), rel=1e-13
    )
    assert formula.dtype == plain.distance.dtype
    assert not formula.is_tabulated


NODES = np.array([3, -1, 0])


@pytest.mark.parametrize(
    "index",
    [
        4,
        (4, 9),
        NODES,
        (NODES, NODES[::-1].copy()),
        (slice(None), 0),
        (slice(2, 9), NODES),
        (NODES, slice(3)),
        (NODES[:, None], NODES),
    ],
)
def test_rows_columns_and_entries_need_no_table(both, index):
    plain, computed = both(text("EUC_2D"))
    formula = computed.table("distance")
    assert np.array_equal(formula[index], plain.distance[index])
    assert dpframe.as_table(formula)[index].tolist() == plain.distance[index].tolist()
    assert not formula.is_tabulated


@pytest.mark.parametrize(
    "use",
    [
        lambda table: table.numpy(),
        lambda table: table.T @ table,
        lambda table: torch.as_tensor(table, dtype=torch.float32),
        lambda table: torch.cat([table, table]).amin(dim=1),
        lambda table: table[table > 50],
        lambda table: table[None, :, 2],
        lambda table: np.asarray(table) + 1,
        lambda table: pickle.loads(pickle.dumps(table)).double(),
        lambda table: copy.deepcopy(table).clone(),
    ],
)
def test_whatever_else_a_plugin_does_gets_the_whole_table(both, use):
    plain, computed = (Tsp.from_instance(instance).distance for instance in both(text("EUC_2D")))
    assert use(computed).tolist() == use(plain).tolist()


def test_an_instance_shows_a_plain_array_whose_changes_count(both):
    _, instance = both(text("EUC_2D"))
    assert isinstance(instance.evolve(name="other").table("distance"), Formula)
    assert not instance.table("distance").is_tabulated
    assert type(instance.distance) is type(attrs.asdict(instance, recurse=False)["distance"]) is np.ndarray
    route = [*range(SIZE), 0]
    before = dpframe.verify(instance, [route])
    instance.distance[0, 1] += 1000
    assert dpframe.verify(instance, [route]) == before + 1000
    assert not Tsp.from_instance(instance).symmetric


def test_times_at_a_speed_stay_computed(both):
    rows = [f"{x},{y},0,900" for x, y, _ in POINTS]
    plain, computed = both(dpframe.Text("\n".join(["latitude,longitude,earliest,latest", *rows])), speed=45)
    assert np.array_equal(computed.table("travel_time")[np.arange(SIZE)], plain.travel_time)
    assert not computed.table("travel_time").is_tabulated


def test_the_tree_finds_the_nearest_even_among_twins(both):
    plain, computed = both(text("EUC_2D"), rounding="exact")
    formula = computed.table("distance")
    found, rows = nearest_by(formula, 6, 1, lambda *arcs: formula[arcs]), np.arange(SIZE)[:, None]
    assert (found != rows).all()
    assert np.array_equal(plain.distance[rows, found], plain.distance[rows, dpframe.nearest(plain.distance, 6)])
