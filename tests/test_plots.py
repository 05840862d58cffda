import io
import sys

import attrs
import numpy as np
import pytest
import torch
from matplotlib.figure import Figure

from dpframe import InputError, Instance, Result, Route, distance_matrix
from dpframe.plots import plot_heatmap, plot_progress, plot_routes
from dpframe_tsp.problem import Tsp

POINTS = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
SQUARE = Instance(distance_matrix(POINTS, "exact"), name="square", coordinates=POINTS, capacity=9)
RESULT = Result(
    status="feasible",
    cost=5.5,
    routes=[[0, 1, 2, 0], [0, 3, 0]],
    details={"load": [[0, 3, 7, 7], [0, 2, 2]]},
    history=((0.1, 8), (0.5, 5.5)),
    seconds=2,
)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_routes_are_drawn_with_their_loads(ax):
    assert plot_routes(SQUARE, RESULT, ax) is ax
    assert [text.get_text() for text in ax.get_legend().texts] == ["route 1: load 7 / 9", "route 2: load 2 / 9"]
    assert ax.lines[0].get_xydata().tolist() == [[1, 0], [1, 1]]
    assert ax.get_title() == "square: cost 5.5, 2 routes"


def marked(ax):
    """The points of each set of markers."""
    return [collection.get_offsets().tolist() for collection in ax.collections]


def test_depots_an_open_end_and_stops_left_out_each_have_their_mark(ax):
    line = Instance(np.zeros((6, 6)), coordinates=np.arange(12).reshape(6, 2) // [2, 99])
    result = Result(status="feasible", cost=1, routes=[Route([1, 3, 4], [2, 0], [3, 4])], vehicles=[7], unserved=[5])
    plot_routes(line, result, ax)
    assert [[x for x, _ in points] for points in marked(ax)] == [[4], [3, 4], [0, 1, 2], [5]]
    assert [drawn.get_xdata().tolist() for drawn in ax.lines] == [[1, 3, 4]]
    assert [text.get_text() for text in ax.get_legend().texts] == ["route 1, vehicle 7", "left out"]


def test_a_partial_plan_is_drawn_as_no_solution(ax):
    plot_routes(SQUARE, Result(status="not_found", partial=[[0, 1, 2, 0]], unserved=[3]), ax)
    assert ax.get_title() == "square: NO SOLUTION, only a partial plan, 1 left out"
    assert (len(ax.lines), marked(ax)[-1]) == (1, [[0, 1]])


def test_a_solution_without_routes_is_drawn_with_its_cost(ax):
    plot_routes(SQUARE, Result(status="optimal", cost=6, unserved=[1, 2, 3]), ax)
    assert (ax.get_title(), len(ax.lines)) == ("square: cost 6, 3 left out", 0)


def test_a_problem_is_drawn_like_an_instance(ax):
    plot_routes(Tsp.from_instance(SQUARE), Result(status="optimal", cost=4, routes=[[0, 1, 2, 3, 0]]), ax)
    assert ax.lines[0].get_xydata().tolist() == POINTS[[0, 1, 2, 3, 0]].tolist()


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("svg", b"<?xml")])
def test_a_map_keeps_its_proportions_and_any_name(ax, suffix, mark):
    places = attrs.evolve(SQUARE, coordinates=POINTS + np.array([5, 59.5]), unit="km", names=("$\\x$", "b", "c", "d"))
    plot_routes(places, RESULT, ax).figure.savefig(saved := io.BytesIO(), format=suffix)
    assert ax.get_aspect() == pytest.approx(2)
    assert "$\\x$" in [text.get_text() for text in ax.texts]
    assert saved.getvalue().startswith(mark)


@pytest.mark.parametrize("convert", [np.asarray, torch.as_tensor])
def test_hot_edges_are_drawn_last_and_under_the_routes(ax, convert):
    heat = np.zeros((4, 4))
    heat[1, 0], heat[2, 3], heat[0, 2] = 0.9, 0.2, 1e-5
    edges = plot_heatmap(SQUARE, convert(heat), RESULT, ax).collections[0]
    assert [segment.tolist() for segment in edges.get_segments()] == [[[1, 1], [0, 1]], [[0, 0], [1, 0]]]
    assert edges.get_array().tolist() == [0.2, 0.9]
    assert len(ax.lines) == 2 and edges.zorder < ax.lines[0].zorder


def test_a_cold_heatmap_draws_only_the_nodes(ax):
    assert plot_heatmap(SQUARE, np.zeros((4, 4)), ax=ax).collections[0].get_segments() == []


def test_progress_runs_to_the_end_of_the_search(ax):
    assert plot_progress(RESULT, ax).lines[0].get_xydata().tolist() == [[0.1, 8], [0.5, 5.5], [2, 5.5]]


def test_progress_shows_the_bound_below_the_cost(ax):
    plot_progress(attrs.evolve(RESULT, bound=4.4, bound_history=((0.2, 3), (1, 4.4))), ax)
    assert ax.lines[1].get_xydata().tolist() == [[0.2, 3], [1, 4.4], [2, 4.4]]
    assert [text.get_text() for text in ax.get_legend().texts] == ["best cost", "bound, certified gap 20.00%"]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot_routes(attrs.evolve(SQUARE, coordinates=None), RESULT), "square has distances but no coord"),
        (lambda: plot_routes(SQUARE, Result(status="feasible", routes=[[0, 7, 0]])), "visits node 7"),
        (lambda: plot_heatmap(SQUARE, np.zeros((3, 3))), r"shape \(4, 4\), got \(3, 3\)"),
        (lambda: plot_heatmap(SQUARE, np.full((4, 4), np.nan)), "expected finite heat"),
        (lambda: plot_progress(Result(status="infeasible")), "ended as infeasible"),
    ],
)
def test_what_cannot_be_drawn_is_explained(draw, message):
    with pytest.raises(InputError, match=message):
        draw()


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(InputError, match=r"matplotlib is not installed.*\[plot\]"):
        plot_progress(RESULT)


@pytest.mark.parametrize(("cost", "shown"), [(8, "cost 8 km"), (108, "cost 108")])
def test_only_a_cost_that_is_the_length_has_its_unit(cost, shown):
    instance = Instance(np.array([[0, 4], [4, 0]]), "a", coordinates=np.array([[0, 0], [4, 0]]), unit="km")
    result = Result(status="feasible", cost=cost, routes=[[0, 1, 0]])
    assert plot_routes(instance, result).get_title() == f"a: {shown}"
