"""Stores a release's plans for tables and a request, in each format. Run it once, with that release installed:

python tests/release/make_plans.py tests/release/COMMIT/plans
"""

import contextlib
import json
import sys
from pathlib import Path

from dpframe.cli.app import run

SOLVE = ["--engine", "tensor", "--policy", "cost", "--dense", "--beam-size", "500", "--quiet"]
FLEET = "driver,capacity (kg)\nAnna,200\nBram,300\n"
ROWS = ["0,0,0", "10,0,100", "0,30,100", "20,5,100", "5,40,150"]
HEADS = {
    "text-ids": ("id,name,", ["D,Depot,", "SO-1,Bakery,", "SO-2,Cafe,", "SO-3,Hotel,", "SO-4,Florist,"]),
    "ids-alone": ("id,", ["Depot,", "SO-1,", "SO-2,", "SO-3,", "SO-4,"]),
    "numbers": ("id,name,", ["9,Depot,", "007,Bakery,", "3,Cafe,", "12,Hotel,", "1,Florist,"]),
    "order-no": ("Order no,", ["0,", "2,", "4,", "3,", "1,"]),
    "order-no-and-names": ("Order no,name,", ["0,Depot,", "2,Bakery,", "4,Cafe,", "3,Hotel,", "1,Florist,"]),
    "namesakes": ("name,", ["Depot,", "Cafe,", "Cafe,", "Hotel,", "Florist,"]),
    "nameless": ("", [""] * 5),
}
REQUEST = {
    "vehicles": [
        {"id": 7, "start_index": 0, "end_index": 0, "capacity": [1]},
        {"id": 4, "description": "Bram", "start_index": 3, "end_index": 3, "capacity": [2]},
    ],
    "jobs": [{"id": 1, "location_index": 1, "delivery": [1]}, {"id": 5, "location_index": 2, "delivery": [2]}],
    "shipments": [{"pickup": {"id": 1, "location_index": 2}, "delivery": {"id": 2, "location_index": 3}}],
    "matrices": {"car": {"durations": [[0, 1, 8, 9], [1, 0, 7, 8], [8, 7, 0, 2], [9, 8, 2, 0]]}},
}


def store(name, instance, *options, suffixes=("csv", "json", "sol")):
    also = [word for suffix in suffixes for word in ("--also", f"{name}-plan.{suffix}")]
    assert run(["solve", instance, *options, *SOLVE, *also]) == 0


def main(folder):
    folder.mkdir(parents=True)
    with contextlib.chdir(folder):
        Path("fleet.csv").write_text(FLEET)
        for name, (header, heads) in HEADS.items():
            rows = [head + row for head, row in zip(heads, ROWS, strict=True)]
            Path(f"{name}.csv").write_text("\n".join([f"{header}x,y,weight (kg)", *rows, ""]))
            store(name, f"{name}.csv", "--fleet", "fleet.csv")
        Path("square.csv").write_text("id,name,x,y\nD,Depot,0,0\nSO-1,Bakery,4,3\nSO-2,Cafe,4,0\nSO-3,Hotel,0,3\n")
        assert run(["solve", "square.csv", *SOLVE, "-o", "batch/"]) == 0
        Path("request.json").write_text(json.dumps(REQUEST))
        store("request", "request.json")
        Path("tour.csv").write_text("id,lat,lon\nA,52,5\nB,52.3,5.2\nC,52,5.2\nD,52.3,5\n")
        store("tour", "tour.csv", suffixes=("csv", "json", "tour", "xlsx", "geojson", "html"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
