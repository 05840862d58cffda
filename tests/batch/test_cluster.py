"""A real scheduler and two workers on 127.0.0.1. The workers run in an empty folder, so they see none of the files."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cli.harness import CVRP, QUICK, SIGNALS, WAITS, finish, launched, rectangle, scattered, stage_plugin, wait_until

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    from distributed import Client

    home = tmp_path_factory.mktemp("cluster")
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", "scheduler.json"]
            process = stack.enter_context(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)

        def address():
            with contextlib.suppress(FileNotFoundError, ValueError):
                return json.loads((home / "scheduler.json").read_text())["address"]

        start("scheduler", "--port", "0")
        wait_until(address)
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(home))
        with Client(address()) as client:
            client.wait_for_workers(2, timeout=120)
        yield address()


def essentials(done):
    return [[record[key] for key in ("file", "status", "cost", "routes", "heatmap")] for record in done.records]


def test_heatmaps_and_warm_starts_travel_to_the_workers(cli, scheduler):
    np.save("heat.npy", np.ones((5, 5)))
    Path("start.sol").write_text("Route #1: 0 1\nRoute #2: 3 4\n")
    command = ("solve", "cross.vrp", "box.tsp", "--engine", "tensor", "--policy", "heat", "--beam-size", 1, "--json")
    command += ("--heatmap", "heat.npy")
    for flags in [(), ("--initial", "start.sol")]:
        remote, serial = cli(*command, *flags, "--scheduler", scheduler), cli(*command, *flags)
        assert essentials(remote) == essentials(serial)
        assert remote.records[1]["message"] == serial.records[1]["message"]
    assert (remote.records[0]["cost"], remote.records[0]["heatmap"]) == (100, "heat.npy")


def test_labels_come_back_from_the_workers(cli, scheduler):
    Path("copy.vrp").write_text(CVRP)
    done = cli("label", "cross.vrp", "copy.vrp", "--solver", "pyvrp", "--time-limit", 0.05, "--scheduler", scheduler)
    assert done.status == 0
    costs = [cli("verify", f"{name}.vrp", f"{name}.sol", "--json").record["cost"] for name in ("cross", "copy")]
    assert costs == [100] * 2


def test_a_setting_that_the_workers_refuse_is_told_once(cli, scheduler):
    done = cli("solve", "cross.vrp", "box.tsp", "--plugin", "nothing", "--scheduler", scheduler)
    assert (done.status, done.err.count("no problem named 'nothing'")) == (2, 1)


def test_ctrl_c_fetches_the_best_solution_from_the_cluster(cli, scheduler, tmp_path):
    options = (*stage_plugin(tmp_path), *QUICK, "--time-limit", 600, "--json", "-o", "best.tour")
    with launched("solve", scattered("a.tsp", SIGNALS), *options, "--scheduler", scheduler) as process:
        wait_until(lambda: list(tmp_path.glob("solved-*")))
        process.send_signal(signal.SIGINT)
        done = finish(process)
    assert (done.status, done.record["interrupted"]) == (130, True)
    assert cli("verify", "a.tsp", "best.tour", "--json").record["cost"] == done.record["cost"]


def test_a_batch_equals_a_serial_run_although_a_worker_is_killed(cli, scheduler, tmp_path):
    for index, cue in enumerate([10, 20, WAITS, 30, 40, 50, 60, 70]):
        rectangle(f"data/{index}.tsp", cue) if index % 2 else scattered(f"data/{index}.tsp", cue)
    command = ("solve", "data", *stage_plugin(tmp_path), *QUICK, "--json")
    with launched(*command, "--scheduler", scheduler, "-o", "out") as process:
        (marker,) = wait_until(lambda: list(tmp_path.glob("waiting-*")))
        os.kill(int(marker.name.removeprefix("waiting-")), signal.SIGKILL)
        Path("go").touch()
        done = finish(process)
    assert done.status == 0
    assert essentials(done) == essentials(cli(*command))
    assert len(list(Path("out").glob("*.tour"))) == 8
