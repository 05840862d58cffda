"""A real scheduler and workers on 127.0.0.1. The workers run in an empty folder, so they see none of the files."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cli.harness import (
    CVRP,
    DIES,
    QUICK,
    SIGNALS,
    WAITS,
    finish,
    large_cvrp,
    launched,
    rectangle,
    scattered,
    stage_plugin,
    wait_until,
)

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@contextlib.contextmanager
def cluster(home, workers, *options):
    from distributed import Client

    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", "scheduler.json"]
            process = subprocess.Popen(command, cwd=home, **SILENT, start_new_session=True)
            stack.enter_context(process)
            stack.callback(os.killpg, process.pid, signal.SIGKILL)

        def address():
            with contextlib.suppress(FileNotFoundError, ValueError):
                return json.loads((home / "scheduler.json").read_text())["address"]

        start("scheduler", "--port", "0")
        wait_until(address)
        for _ in range(workers):
            start("worker", *options, "--nthreads", "1", "--local-directory", str(home))
        with Client(address()) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("cluster"), 2, "--no-nanny") as address:
        yield address


def essentials(done):
    return [[record[key] for key in ("file", "status", "cost", "routes", "heatmap")] for record in done.records]


@pytest.mark.long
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


def test_a_loaded_format_and_its_options_travel_to_the_workers(cli, scheduler):
    shutil.copytree(Path(__file__).parents[2] / "examples" / "couriers", ".", dirs_exist_ok=True)
    remote = ("--load", "couriers.py", *QUICK, "--scheduler", scheduler, "--json")
    done = cli("solve", "parcels.drops", *remote, "--block", 100, "--greeting", "Hi", "-o", "a.manifest")
    assert (done.record["cost"], Path("a.manifest").read_text().split()[:2]) == (1600, ["MANIFEST", "Hi"])
    Path("fleet.csv").write_text("vehicle,count\nbike,2\n")
    assert cli("solve", "parcels.csv", *remote, "--fleet", "fleet.csv").record["cost"] == 100


def test_labels_come_back_from_the_workers(cli, scheduler):
    Path("copy.vrp").write_text(CVRP)
    done = cli("label", "cross.vrp", "copy.vrp", "--solver", "pyvrp", "--time-limit", 0.05, "--scheduler", scheduler)
    assert done.status == 0
    costs = [cli("verify", f"{name}.vrp", f"{name}.sol", "--json").record["cost"] for name in ("cross", "copy")]
    assert costs == [100] * 2


def test_a_setting_that_the_workers_refuse_is_told_once(cli, scheduler):
    done = cli("solve", "cross.vrp", "box.tsp", "--plugin", "nothing", "--scheduler", scheduler)
    assert (done.status, done.err.count("no problem named 'nothing'")) == (2, 1)


@pytest.mark.long
def test_ctrl_c_fetches_the_best_solution_from_the_cluster(cli, scheduler, tmp_path):
    options = (*stage_plugin(tmp_path), *QUICK, "--time-limit", 600, "--json", "-o", "best.tour")
    with launched("solve", scattered("a.tsp", SIGNALS), *options, "--scheduler", scheduler) as process:
        wait_until(lambda: list(tmp_path.glob("solved-*")))
        process.send_signal(signal.SIGINT)
        done = finish(process)
    assert (done.status, done.record["interrupted"]) == (130, True)
    assert cli("verify", "a.tsp", "best.tour", "--json").record["cost"] == done.record["cost"]


@pytest.mark.long
def test_the_regions_of_a_large_instance_give_what_threads_do_although_a_worker_is_killed(cli, tmp_path_factory):
    from distributed import Client

    Path("large.vrp").write_text(large_cvrp(2500))
    command = ("solve", "large.vrp", "--rounds", 1500, "--json")
    with cluster(tmp_path_factory.mktemp("regions"), 2, "--no-nanny") as address, Client(address) as client:
        with launched(*command, "--scheduler", address) as process:
            counts = lambda: client.run(lambda dask_worker: (dask_worker.state.executed_count, os.getpid())).values()  # noqa: E731
            os.kill(wait_until(lambda: [pid for count, pid in counts() if count > 2])[0], signal.SIGKILL)
            done = finish(process)
        (tasks, _), *others = counts()
        assert not [
            name
            for names in client.run(lambda dask_worker: [*dask_worker.plugins]).values()
            for name in names
            if "dpframe" in name
        ]
    assert (done.status, others, tasks > 10) == (0, [], True)
    assert "failed" not in done.err
    assert essentials(done) == essentials(cli(*command))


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


@pytest.mark.long
def test_a_file_that_is_too_much_for_the_only_worker_fails_alone(cli, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")  # Each death takes seconds.
    healthy = [rectangle(f"{width}.tsp", width) for width in (40, 50, 60)]
    with cluster(tmp_path_factory.mktemp("small"), 1, "--memory-limit", "900MB") as address:
        options = ("--scheduler", address, "--json", "--engine", "tensor", "--policy", "cost", "--dense")
        refused = cli("solve", scattered("large.tsp", 50), *healthy, *options, "--beam-size", 3_000_000)
        fatal = cli(
            "solve", rectangle("fatal.tsp", DIES), *healthy, *options, *stage_plugin(tmp_path), "--beam-size", 9
        )
    assert refused.column("cost") == fatal.column("cost") == [None, 140, 160, 180]
    assert "a beam of 3,000,000 does not fit in the memory" in refused.records[0]["message"]
    assert "each Dask worker that tried it died" in fatal.records[0]["message"]
