"""Pictures of solutions, heatmaps and the progress of a search. They need the ``plot`` extra.

Each function draws on the Axes that it is given, or on a new figure, and returns that Axes.
"""

from __future__ import annotations

import io
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dpframe.errors import InputError
from dpframe.model.data.instance import Array, Instance
from dpframe.model.data.precision import on_host
from dpframe.model.result import Result, Routes, spell_gap
from dpframe.runtime.extras import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike
    from torch import Tensor

    from dpframe.model.problem import Problem

__all__ = ["plot_heatmap", "plot_progress", "plot_routes"]

# Beyond these counts, names and legend entries hide more than they tell.
_MAX_NAMES = 40
_MAX_LEGEND = 30
_FAINTEST_HEAT = 0.01
_ARCS_PER_NODE = 10
_ALARM = "#c00000"


def plot_routes(instance: Instance | Problem, result: Result, ax: Axes | None = None) -> Axes:
    """Draw each route in its own colour, with an arrow on its first leg and its vehicle and load in the legend.

    Stops that are left out are crosses. Without a solution it draws the partial plan, and says so.
    """
    points = _points(instance, result)
    ax = _axes(ax, (9, 6.5))
    routes, is_place = _routes(result), _places(len(points), result)
    several = len(routes) > 1
    colormaps = import_extra("matplotlib", "plot").colormaps
    palette = [*colormaps["tab10"].colors, *colormaps["tab20b"].colors[::2], *colormaps["tab20"].colors[1::2]]
    for index, route in enumerate(routes):
        path, colour = points[route], palette[index % len(palette)]
        # The legs to and from the depots all cross the middle of the picture, so they are kept faint.
        faint = (is_place[route[:-1]] | is_place[route[1:]]) & several
        label = _route_label(instance, result, index) if len(routes) <= _MAX_LEGEND else None
        ax.plot(*_legs(path, ~faint).T, color=colour, linewidth=1.5, label=label)
        if several:
            ax.plot(*_legs(path, faint).T, color=colour, linewidth=0.8, linestyle="--", alpha=0.6)
        if not is_place[route[-1]]:
            ax.scatter(path[-1, 0], path[-1, 1], s=70, facecolors="none", edgecolors=[colour], zorder=3)
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "mutation_scale": 14}
        ax.annotate("", xy=tuple(0.3 * path[0] + 0.7 * path[1]), xytext=tuple(path[0]), arrowprops=arrow)
    _draw_nodes(ax, instance, points, result)
    if result.unserved or (0 < len(routes) <= _MAX_LEGEND and (several or result.vehicles or "load" in result.details)):
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
    _set_title(ax, instance, result)
    return ax


def plot_heatmap(
    instance: Instance | Problem, heatmap: ArrayLike | Tensor, result: Result | None = None, ax: Axes | None = None
) -> Axes:
    """Draw an (n, n) heatmap as red edges, under the routes of ``result``, as in figure 2 of Kool et al. (2022)."""
    points, heat = _points(instance, result), on_host(heatmap).astype(np.float64)
    if heat.shape != (len(points), len(points)):
        raise InputError(f"expected a heatmap of shape {(len(points), len(points))}, got {heat.shape}")
    if not np.isfinite(heat).all() or heat.min() < 0:
        raise InputError(f"expected finite heat of 0 or more, got values from {heat.min()} to {heat.max()}")
    ax = _axes(ax, (8, 6.5))
    heat = np.triu(np.maximum(heat, heat.T), 1)
    hottest = heat.max() or 1.0
    edges = np.argwhere(heat > _FAINTEST_HEAT * hottest)
    edges = edges[np.argsort(heat[tuple(edges.T)], kind="stable")[-_ARCS_PER_NODE * len(points) :]]
    values = heat[tuple(edges.T)]
    lines = import_extra("matplotlib.collections", "plot").LineCollection(
        points[edges], array=values, cmap="Reds", clim=(0, hottest), linewidths=1 + 3.5 * values / hottest, zorder=1
    )
    ax.add_collection(lines)
    ax.figure.colorbar(lines, ax=ax, label="heat", shrink=0.7)
    for route in _routes(result):
        ax.plot(*points[route].T, color="#1f3f8f", linewidth=0.9)
    _draw_nodes(ax, instance, points, result)
    _set_title(ax, instance, result)
    return ax


def plot_progress(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the cost of the best solution against time, and the lower bound if there is one."""
    if result.cost is None:
        raise InputError(f"there is no progress to plot: the search ended as {result.status}")
    seconds, costs = zip(*(result.history or [(result.seconds, result.cost)]), strict=True)
    ax = _axes(ax, (7, 4))
    times = [*seconds, max(result.seconds, seconds[-1])]
    ax.step(times, [*costs, costs[-1]], where="post", marker="o", markersize=3, markevery=slice(len(costs)))
    if result.bound_history:
        ax.lines[-1].set_label("best cost")
        seconds, bounds = zip(*result.bound_history, strict=True)
        label = "bound" + ("" if result.certified_gap is None else f", certified gap {spell_gap(result.certified_gap)}")
        ax.step([*seconds, max(times[-1], seconds[-1])], [*bounds, bounds[-1]], where="post", ls="--", label=label)
        ax.legend()
    ax.set(xlabel="seconds", ylabel="best cost", xlim=(0, None))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(alpha=0.3)
    ax.set_title(f"{result.name or result.plugin}: cost {result.cost:.7g}".removeprefix(": "), parse_math=False)
    return ax


def picture(instance: Instance, result: Result, heat: Callable[[], Array], panels: Sequence[str], suffix: str) -> bytes:
    """The file that ``--plot`` asks for, with these of routes, heatmap and progress side by side."""
    # A bare Figure needs neither a screen nor the main thread, as pyplot would.
    figure = import_extra("matplotlib.figure", "plot").Figure(figsize=(9 * len(panels), 6.5), layout="constrained")
    for panel, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        if panel == "routes":
            plot_routes(instance, result, ax)
        elif panel == "heatmap":
            plot_heatmap(instance, heat(), result, ax)
        elif result.cost is None:
            ax.set_axis_off()
            ax.text(0.5, 0.5, "no solution, so no progress", ha="center")
        else:
            plot_progress(result, ax)
    with warnings.catch_warnings():
        # One for each letter that the font lacks, which the picture itself shows.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer := io.BytesIO(), format=suffix[1:], dpi=130, bbox_inches="tight")
    return buffer.getvalue()


def _points(instance: Instance | Problem, result: Result | None) -> Array:
    if instance.coordinates is None:
        has = "distances but no coordinates" if instance.distance.any() else "no coordinates"
        name = instance.name or "the instance"
        raise InputError(f"{name} has {has}, so it cannot be drawn; plot_progress needs none")
    last = max(map(max, [*_routes(result), [0, *result.unserved]])) if result else 0
    if last >= instance.size:
        raise InputError(f"the result visits node {last}, but the instance has {instance.size} nodes")
    return on_host(instance.coordinates)[:, :2].astype(np.float64)


def _routes(result: Result | None) -> Routes:
    return (result.routes or result.partial) if result else []


def _places(size: int, result: Result | None) -> Array:
    """(n,): node 0, and where routes have kinds of move, every node that is neither served nor left out."""
    stops = [getattr(route, "stops", ()) for route in _routes(result)]
    if result is None or not all(stops) or not (stops or result.unserved):
        return np.isin(np.arange(size), [0])
    return ~np.isin(np.arange(size), [*itertools.chain(*stops), *result.unserved])


def _legs(path: Array, chosen: Array) -> Array:
    """The points of the chosen legs of ``path``, with a NaN wherever the line is broken."""
    gap, pieces = np.full((1, 2), np.nan), []
    for start, stop in np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2):
        pieces += [gap, path[start : stop + 1]]
    return np.asarray(np.concatenate([gap, *pieces])[2:])


def _axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    return ax or import_extra("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]


def _draw_nodes(ax: Axes, instance: Instance | Problem, points: Array, result: Result | None) -> None:
    is_place, size = _places(len(points), result), min(14, 2000 / len(points))
    left_out = np.isin(np.arange(len(points)), result.unserved if result else [])
    (x, y), served = points.T, ~is_place & ~left_out
    ax.scatter(x[served], y[served], s=size, color="0.15", linewidths=0, zorder=3)
    ax.scatter(x[is_place], y[is_place], s=70, marker="s", color="black", edgecolors="white", zorder=4)
    if result and result.unserved:
        colour, area = (_ALARM, 50) if result.cost is None else ("0.5", 2 * size)
        ax.scatter(x[left_out], y[left_out], s=area, marker="x", color=colour, zorder=3, label="left out")
    ax.set_aspect("equal")
    if not isinstance(instance, Instance):
        return
    if instance.unit == "km" and (np.abs(points) <= (180, 90)).all():
        # A degree of longitude shrinks towards the poles.
        ax.set_aspect(1 / max(math.cos(math.radians(points[:, 1].mean())), 0.1))
        ax.set(xlabel="longitude", ylabel="latitude")
        ax.ticklabel_format(useOffset=False)
    if instance.names and len(points) <= _MAX_NAMES:
        ax.margins(0.1, 0.05)
        for name, point in zip(instance.names, points, strict=True):
            style: dict[str, Any] = {"ha": "center", "fontsize": "x-small", "parse_math": False, "zorder": 5}
            ax.annotate(name, tuple(point), xytext=(0, 5), textcoords="offset points", **style)


def _route_label(instance: Instance | Problem, result: Result, index: int) -> str:
    label = f"route {index + 1}" + (f", vehicle {result.vehicles[index]}" if result.vehicles else "")
    if "load" in result.details:
        label += f": load {max(result.details['load'][index]):.7g}"
        # A problem may hold its capacity in scaled units of its own, and vehicles that differ may each have one.
        if isinstance(instance, Instance) and not result.vehicles and instance.capacity is not None:
            label += f" / {instance.capacity:.7g}"
    return label


def _set_title(ax: Axes, instance: Instance | Problem, result: Result | None) -> None:
    if result is None:
        ax.set_title(instance.name, parse_math=False)
        return
    summary = result.status if result.cost is None else f"cost {result.cost:.7g}"
    if result.partial:
        summary = "NO SOLUTION, only a partial plan"
    elif result.cost is not None and isinstance(instance, Instance) and instance.unit:
        length = math.fsum(instance.table("distance")[route[:-1], route[1:]].sum() for route in result.routes)
        summary += f" {instance.unit}" if math.isclose(length, result.cost) else ""
    if len(result.routes) > 1:
        summary += f", {len(result.routes)} routes"
    if result.unserved:
        summary += f", {len(result.unserved):,} left out"
    style: dict[str, Any] = {"color": _ALARM} if result.partial else {}
    ax.set_title(f"{result.name or instance.name}: {summary}".removeprefix(": "), parse_math=False, **style)
