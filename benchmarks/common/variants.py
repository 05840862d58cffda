"""The sixteen variants of Berto et al., as records of ``Vrp``."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from dpframe_vrp import Depot, Stop, Vehicle, Vrp


def load(path: Path, row: int) -> tuple[str, Vrp]:
    """One instance of a file, and its name in the list of references."""
    with np.load(path, allow_pickle=False) as file:
        data = {name: file[name][row] if file[name].ndim else file[name] for name in file}
    windows, is_open = data.get("time_windows"), bool(data["open_route"])
    stops = [
        Stop(
            data["locs"][node],
            delivery=data["linehaul"][node],
            pickup=data["backhaul"][node],
            service=0 if windows is None else data["service_time"][node],
            windows=() if windows is None else windows[node],
        )
        for node in range(1, len(data["locs"]))
    ]
    vehicle = Vehicle(
        count=None,
        capacity=data["capacity"],
        end=None if is_open else 0,
        hours=(0, math.inf) if windows is None or is_open else windows[0],
        max_distance=data.get("distance_limit"),
    )
    return f"{path.stem}-{data['index']}", Vrp([Depot(data["locs"][0]), *stops], [vehicle], backhauls="last")
