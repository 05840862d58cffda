"""VROOM, through pyvroom. As a script: MODE THREADS FILE, printing its response."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

Json = dict[str, Any]
TIME_OUT = 900
HIGHEST_EXPLORATION = 5


def _saved(request: Json, folder: str) -> Path:
    if not request.get("matrices"):
        raise ValueError("without matrices, VROOM would call a routing server")
    (path := Path(folder, "request.json")).write_text(json.dumps(request))
    return path


def run(request: Json, mode: str = "solve", threads: int = 1) -> Json:
    """The response, with the ``seconds`` that reading and solving took. ``mode`` is "solve", "plan" for VROOM's check
    of the steps, or "start" to have it take them as a warm start and stop."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, mode, str(threads), str(_saved(request, folder))]
        return json.loads(subprocess.run(command, capture_output=True, timeout=TIME_OUT, check=True).stdout)


def run_here(request: Json, mode: str = "solve") -> Json:
    """In this process, for requests that take less time than starting another."""
    with tempfile.TemporaryDirectory() as folder:
        return respond(_saved(request, folder), mode)


def with_steps(request: Json, response: Json) -> Json:
    """Vehicles that share an id must differ in their description."""
    steps = {
        (route["vehicle"], route.get("description")): {
            "steps": [{key: step[key] for key in ("type", "id") if key in step} for step in route["steps"]]
        }
        for route in response["routes"]
    }
    vehicles = [each | steps.get((each["id"], each.get("description")), {}) for each in request["vehicles"]]
    return request | {"vehicles": vehicles}


def respond(path: Path, mode: str, threads: int = 1) -> Json:
    import datetime

    import vroom

    start = time.perf_counter()
    try:
        problem = vroom.Input.from_json(path)
        # pyvroom reports distances only if it was told of them, which a file does not do.
        problem._distances = '"distances"' in path.read_text()
        if mode == "plan":
            solution = problem.check(threads)
        elif mode == "start":
            solution = problem.solve(0, threads, datetime.timedelta(0))
        else:
            solution = problem.solve(HIGHEST_EXPLORATION, threads, datetime.timedelta(seconds=TIME_OUT))
    except vroom._vroom.VroomInputException as error:
        return {"code": 2, "error": str(error)}
    return {"seconds": time.perf_counter() - start} | solution.to_dict()


if __name__ == "__main__":
    print(json.dumps(respond(Path(sys.argv[3]), sys.argv[1], int(sys.argv[2]))))
