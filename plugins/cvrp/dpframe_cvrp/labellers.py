"""PyVRP as a source of example solutions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpframe import Instance, import_extra

# PyVRP computes in integers, and its default penalties suit distances of about this size.
LONGEST_ARC = 20_000


def _multiplier(values: NDArray[Any], largest: float) -> float:
    """1 for whole numbers, else a power of ten that keeps about four significant digits."""
    if np.array_equal(values, np.round(values)):
        return 1.0
    if np.allclose(values * 10, np.round(values * 10), rtol=0, atol=1e-9):
        return 10.0
    return float(10 ** max(np.floor(np.log10(LONGEST_ARC / largest)), 1))


def pyvrp_data(instance: Instance) -> Any:
    """The instance in PyVRP's terms. What uses up a limit is rounded up, and the limit down."""
    pyvrp = import_extra("pyvrp", "pyvrp")
    size, allowed = instance.size, np.isfinite(instance.distance)
    if instance.travel_time is not None:
        allowed &= np.isfinite(instance.travel_time)
    distance = np.where(allowed, instance.distance, 0)
    times = distance if instance.travel_time is None else np.where(allowed, instance.travel_time, 0)
    demand = np.zeros(size) if instance.demand is None else instance.demand
    service = np.zeros(size) if instance.service is None else instance.service
    scale, load_scale = _multiplier(distance, distance.max()), _multiplier(demand, demand.max())
    time_scale = _multiplier(times, times.max())

    def whole(values: Any, direction: Callable[[Any], Any], factor: float = time_scale) -> Any:
        return direction(np.round(np.minimum(np.multiply(values, factor), 2.0**44), 6)).astype(np.int64)

    def window(node: int) -> dict[str, int]:
        if instance.windows is None:
            return {}
        return {
            "tw_early": whole(instance.windows[node, 0], np.ceil),
            "tw_late": whole(instance.windows[node, 1], np.floor),
        }

    clients = [
        pyvrp.Client(
            node,
            delivery=[whole(demand[node], np.ceil, load_scale)],
            service_duration=whole(service[node], np.ceil),
            **window(node),
        )
        for node in range(1, size)
    ]
    limits = {} if instance.max_length is None else {"shift_duration": whole(instance.max_length, np.floor)}
    capacity = whole(instance.capacity or np.inf, np.floor, load_scale)
    fleet = pyvrp.VehicleType(instance.vehicles or size - 1, [capacity], **window(0), **limits)
    points = np.zeros((size, 2)) if instance.coordinates is None else instance.coordinates[:, :2]
    timed = instance.windows is not None or instance.max_length is not None
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in points],
        clients,
        [pyvrp.Depot(0, **window(0))],
        [fleet],
        [whole(np.where(allowed, distance, np.inf), np.round, scale)],
        [whole(times * timed, np.ceil)],
    )


def solve_with_pyvrp(instance: Instance, seconds: float, seed: int) -> list[list[int]]:
    pyvrp = import_extra("pyvrp", "pyvrp")
    result = pyvrp.solve(pyvrp_data(instance), pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False)
    return [[0, *(stop.idx + 1 for stop in route if stop.is_client()), 0] for route in result.best.routes()]
