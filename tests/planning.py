"""One day of deliveries as rows, which the tests save as a workbook, as CSV files and as a VROOM request."""

import csv
import datetime
import json
from pathlib import Path

import numpy as np
import openpyxl

HOSTILE = ["=A1", "</script><b>"]
NAMES = ["Depot", *HOSTILE, "Café", "Mill, north", "Quay", "Crane job"]
POINTS = [(52.09, 5.11), (52.12, 5.02), (52.15, 5.13), (52.04, 5.2), (52.02, 5.08), (52.11, 5.22), (52.0, 5.0)]
LOADS = [(0, 0, 0), (300, 1.5, 0), (450, 2.5, 0), (200, 3.0, 100), (500, 1.0, 0), (0, 0, 350), (10, 0.1, 0)]
"""Weight and volume to deliver, and weight to pick up."""
WINDOWS = [[], [(9, 10)], [(8, 8.25), (13, 14)], [], [(10.5, 12)], [], []]
SKILLS = ["", "", "cold", "", "", "", "crane"]
PRIORITIES = [0, 0, 5, 0, 0, 0, 0]
SERVICE = 10
VEHICLES = [("Van", 800, 4.5, 8, 12.5, "", False), ("=B2 </script>", 1000, 5, 8.5, 16, "cold", True)]
"""Name, weight, volume, shift, skill, and whether it returns."""

_rng = np.random.default_rng(1)
_straight = np.linalg.norm((np.array(POINTS)[:, None] - POINTS) * (111_000, 68_000), axis=2)
METRES = (_straight * _rng.uniform(1.1, 1.5, _straight.shape)).round().astype(int).tolist()
SECONDS = (np.array(METRES) * _rng.uniform(0.07, 0.12, _straight.shape)).round().astype(int).tolist()
METRES[1][4] = SECONDS[1][4] = None


def clock(hours):
    return datetime.time(int(hours), int(60 * (hours % 1)))


def sheets():
    stops = [["Name", "Latitude", "Longitude", "Weight (kg)", "Volume (m3)", "Pickup (kg)", "From", "Until"]]
    stops[0] += ["From 2", "Until 2", "Service (min)", "Skills", "Priority", "Address"]
    for node, name in enumerate(NAMES):
        times = [*(clock(end) for window in WINDOWS[node] for end in window), *[None] * 4][:4]
        others = [SERVICE * bool(node), SKILLS[node], PRIORITIES[node], f"Long Street {node}"]
        stops.append([name, *POINTS[node], *LOADS[node], *times, *others])
    fleet = [["Vehicle", "Capacity (kg)", "Capacity (m3)", "Shift start", "Shift end", "Skills", "Return"]]
    for name, weight, volume, start, end, skill, returns in VEHICLES:
        fleet.append([name, weight, volume, clock(start), clock(end), skill, "yes" if returns else "no"])

    def matrix(unit, table):
        rows = [
            [name, *("null" if cell is None else cell for cell in row)] for name, row in zip(NAMES, table, strict=True)
        ]
        return [[unit, *NAMES], *rows]

    return {"Orders": stops, "Vehicles": fleet, "Distances": matrix("m", METRES), "Durations": matrix("s", SECONDS)}


def write_workbook(path, tables):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(path)
    return path


def write_csv_files():
    """In the working folder. Returns the arguments that name them."""
    for title, rows in sheets().items():
        with open(f"{title.lower()}.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return ["orders.csv", "--fleet", "vehicles.csv", "--distances", "distances.csv", "--durations", "durations.csv"]


def write_osrm(path):
    waypoints = [{"location": [east, north], "distance": 4.0} for north, east in POINTS]
    response = {
        "code": "Ok",
        "distances": METRES,
        "durations": SECONDS,
        "sources": waypoints,
        "destinations": waypoints,
    }
    Path(path).write_text(json.dumps(response))
    return path


def write_request(path):
    """Its cost is a unit for each metre, where the tables' is one for each km."""
    skills, jobs, vehicles = {"": [], "cold": [1], "crane": [2]}, [], []
    for node, (weight, volume, pickup) in list(enumerate(LOADS))[1:]:
        job = {"id": node, "description": NAMES[node], "location_index": node, "location": POINTS[node][::-1]}
        job |= {"delivery": [weight, round(1000 * volume)], "pickup": [pickup, 0], "service": 60 * SERVICE}
        job |= {"skills": skills[SKILLS[node]], "priority": PRIORITIES[node]}
        jobs.append(job | {"time_windows": [[int(3600 * end) for end in span] for span in WINDOWS[node]] or None})
    for id_, (name, weight, volume, start, end, skill, returns) in enumerate(VEHICLES, 1):
        vehicle = {"id": id_, "description": name, "start_index": 0, "start": POINTS[0][::-1], "skills": skills[skill]}
        vehicle |= {"capacity": [weight, int(1000 * volume)], "time_window": [int(3600 * start), int(3600 * end)]}
        vehicles.append(vehicle | {"costs": {"per_hour": 0, "per_km": 1000}} | ({"end_index": 0} if returns else {}))
    matrices = {"car": {"durations": SECONDS, "distances": METRES}}
    Path(path).write_text(json.dumps({"vehicles": vehicles, "jobs": jobs, "matrices": matrices}, indent=1))
    return path
