import json
import multiprocessing
import os
import signal
from pathlib import Path

import loky
import psutil
import pytest

from cli.harness import DIES, QUICK, SIGNALS, WAITS, finish, launched, rectangle, scattered, stage_plugin, wait_until
from dpframe.batch.inputs import Input
from dpframe.batch.jobs.solving import SolveJob
from dpframe.batch.loader import Loader
from dpframe.batch.pools import runner
from dpframe.batch.store import Store


def test_jobs_share_the_cores_between_them(monkeypatch):
    monkeypatch.setattr(runner, "usable_cores", lambda: 8)
    monkeypatch.setattr(runner, "default_threads", lambda: 8)
    monkeypatch.setattr(runner, "ProcessPool", lambda job, size: (size, job.threads))
    job = SolveJob(loader=Loader(), options={})
    shapes = [runner.open_pool(job, 4, jobs=jobs, scheduler=None) for jobs in (2, 3, 16)]
    assert shapes == [(2, 4), (3, 2), (4, 2)]


@pytest.mark.long
def test_jobs_give_results_in_order_and_a_dead_worker_fails_one_file(cli, tmp_path):
    files = [rectangle(f"data/{index}.tsp", width) for index, width in enumerate([40, DIES, 50, 60, 70, 80])]
    done = cli("solve", "data", *stage_plugin(tmp_path), *QUICK, "--jobs", 2, "--json")
    assert (done.status, done.column("file")) == (2, files)
    assert done.column("cost") == [140, None, 160, 180, 200, 220]
    assert "the worker process ended with status -9" in done.records[1]["message"]


def test_ctrl_c_while_workers_start_is_not_lost(cli, monkeypatch):
    submit = loky.ProcessPoolExecutor.submit

    def submit_and_press(*arguments):
        return submit(*arguments), os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(loky.ProcessPoolExecutor, "submit", lambda *arguments: submit_and_press(*arguments)[0])
    done = cli("solve", "box.tsp", "cross.vrp", *QUICK, "--jobs", 2, "--json")
    assert (done.status, done.out, done.err, multiprocessing.active_children()) == (130, "", "", [])


def test_a_batch_killed_with_sigkill_resumes_with_nothing_lost(cli, tmp_path):
    for index, width in enumerate([40, 50, WAITS, 60]):
        rectangle(f"data/{index}.tsp", width)
    command = ("solve", "data", *stage_plugin(tmp_path), *QUICK, "--json", "-o", "out")
    with launched(*command) as process:
        wait_until(lambda: list(tmp_path.glob("waiting-*")))
        process.kill()
    Path("go").touch()
    done = cli(*command)
    assert (done.column("cost"), done.column("reused")) == ([140, 160, 268, 180], [True, True, None, None])
    assert len(list(Path("out").iterdir())) == 8


@pytest.mark.long
def test_ctrl_c_saves_the_best_of_every_worker_and_a_rerun_does_them_again(cli, tmp_path):
    for name in "abc":
        scattered(f"data/{name}.tsp", SIGNALS)
    options = (*stage_plugin(tmp_path), *QUICK, "--time-limit", 600, "--json", "-o", "out")
    with launched("solve", "data", *options, "--jobs", 2) as process:
        wait_until(lambda: len(list(tmp_path.glob("solved-*"))) == 2)
        os.killpg(process.pid, signal.SIGINT)
        done = finish(process)
    assert (done.status, done.column("interrupted")) == (130, [True, True])
    assert "Traceback" not in done.err
    assert not any(psutil.pid_exists(int(path.name.removeprefix("solved-"))) for path in tmp_path.glob("solved-*"))
    for name, record in zip("ab", done.records, strict=True):
        assert cli("verify", f"data/{name}.tsp", f"out/{name}.tour", "--json").record["cost"] == record["cost"]
        stored = json.loads(Path(f"out/{name}.json").read_text())
        assert (
            Store(Path("out")).slot(Input(f"data/{name}.tsp"), stored["fingerprint"]).finished(lambda _: True) is None
        )
