"""Generated inputs: a day in each form that planners bring, plain points, and files that are past the limits."""

from __future__ import annotations

import csv
import datetime
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from common import requests

Rows = list[list[Any]]
Arguments = dict[str, Path]
"""Those of ``dpframe.read``."""
BOMB_BYTES = 2**31


def _sheets(request: requests.Json) -> dict[str, Rows]:
    def clock(seconds: int) -> datetime.time:
        return datetime.time(seconds // 3600, seconds // 60 % 60)

    vehicles = request["vehicles"]
    stops: Rows = [["Id", "Longitude", "Latitude", "Weight (kg)", "Service (s)", "From", "Until"]]
    stops.append([0, *vehicles[0]["start"], 0, 0, None, None])
    for job in request["jobs"]:
        window = map(clock, job["time_windows"][0]) if "time_windows" in job else (None, None)
        stops.append([job["id"], *job["location"], *job["delivery"], job["service"], *window])
    fleet = [[each["id"], *each["capacity"], *map(clock, each["time_window"])] for each in vehicles]
    sheets = {"Orders": stops, "Vehicles": [["Id", "Capacity (kg)", "Shift start", "Shift end"], *fleet]}
    for title, unit in (("Distances", "m"), ("Durations", "s")) if "matrices" in request else ():
        rows = request["matrices"]["car"][title.lower()]
        sheets[title] = [[unit, *range(len(rows))], *([id_, *row] for id_, row in enumerate(rows))]
    return sheets


def workbook(sheets: dict[str, Rows], folder: Path) -> Arguments:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "day.xlsx")
    return {"path": folder / "day.xlsx"}


def as_workbook(request: requests.Json, folder: Path) -> Arguments:
    return workbook(_sheets(request), folder)


def as_coordinates(request: requests.Json, folder: Path) -> Arguments:
    return workbook(dict(list(_sheets(request).items())[:2]), folder)


def as_csv(request: requests.Json, folder: Path) -> Arguments:
    sheets = _sheets(request)
    paths = {role: folder / f"{role}.csv" for role in ("path", "fleet", "distances", "durations")[: len(sheets)]}
    for path, rows in zip(paths.values(), sheets.values(), strict=True):
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return paths


def as_osrm(request: requests.Json, folder: Path) -> Arguments:
    (path := folder / "table.json").write_text(json.dumps({"code": "Ok", **request["matrices"]["car"]}))
    return as_csv(request, folder) | {"distances": path, "durations": path}


def as_request(request: requests.Json, folder: Path) -> Arguments:
    (path := folder / "request.json").write_text(json.dumps(request))
    return {"path": path}


def uniform_points(path: Path, kind: str, nodes: int) -> Path:
    """Written here, because a generator's dense tables would count towards the peak memory."""
    rng = np.random.default_rng(0)
    lines = [f"TYPE : {kind}", f"DIMENSION : {nodes}", "EDGE_WEIGHT_TYPE : EUC_2D"]
    lines += ["CAPACITY : 100"] * (kind == "CVRP") + ["NODE_COORD_SECTION"]
    lines += [f"{node} {x} {y}" for node, (x, y) in enumerate(rng.integers(100_000, size=(nodes, 2)), 1)]
    if kind == "CVRP":
        lines += ["DEMAND_SECTION", "1 0", *(f"{node} {rng.integers(1, 10)}" for node in range(2, nodes + 1))]
        lines += ["DEPOT_SECTION", "1", "-1"]
    path.write_text("\n".join([*lines, "EOF\n"]))
    return path


def zip_bomb(folder: Path) -> Path:
    whole = as_coordinates(requests.request(0, 5, ()), folder)["path"]
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            with new.open(name, "w", force_zip64=True) as member:
                member.write(old.read(name))
                for _ in range(BOMB_BYTES >> 20 if name.endswith("sheet1.xml") else 0):
                    member.write(b" " * 2**20)
    return folder / "bomb.xlsx"


def _json(content: Callable[[], str]) -> Callable[[Path], Path]:
    def write(folder: Path) -> Path:
        (folder / "request.json").write_text(content())
        return folder / "request.json"

    return write


PAST_THE_LIMITS = {
    "A workbook that unpacks to 2 GiB": zip_bomb,
    "JSON nested a million deep": _json(lambda: '{"jobs": ' + "[" * 10**6 + "]" * 10**6 + "}"),
    "JSON of 200 MB": _json(lambda: '{"vehicles": [], "jobs": [' + "0," * 10**8 + "0]}"),
}
