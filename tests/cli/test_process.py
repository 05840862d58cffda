"""What only a process of its own can show."""

import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cli.harness import QUICK, SIGNALS, finish, launched, scattered, stage_plugin, wait_until


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        ("--help", "solve plugins verify generate label train heatmap"),
        ("solve --help", "--fleet --objective"),
        ("train --help", "--layers --column"),
        ("--version", "dpframe"),
    ],
)
def test_help_imports_nothing_heavy(arguments, shown):
    command = [sys.executable, "-X", "importtime", "-m", "dpframe", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"torch", "numba", "numpy", "distributed", "matplotlib"}
    assert set(shown.split()) <= set(done.stdout.split())


def test_on_a_terminal_progress_is_live_and_ctrl_c_prints_and_saves_the_best(cli, tmp_path):
    screen, terminal = pty.openpty()
    shown = bytearray()
    options = (*stage_plugin(tmp_path), *QUICK, "--time-limit", 600, "--json", "-o", "best.tour")
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with launched("solve", scattered("a.tsp", SIGNALS), *options, stderr=terminal, env=environment) as process:
        os.close(terminal)
        while not any(part[:1].isdigit() for part in shown.split(b"best cost ")[1:]):
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        done = finish(process)
    os.close(screen)
    assert (done.status, done.record["status"], done.record["interrupted"]) == (130, "feasible", True)
    assert cli("verify", "a.tsp", "best.tour", "--json").record["cost"] == done.record["cost"]


def test_ctrl_c_during_an_import_leaves_without_a_traceback(cli):
    Path("slow").mkdir()
    Path("slow/numpy.py").write_text("import time\nopen('importing', 'w').close()\ntime.sleep(600)\n")
    with launched("solve", "box.tsp", "--json", env=os.environ | {"PYTHONPATH": "slow"}) as process:
        wait_until(Path("importing").exists)
        process.send_signal(signal.SIGINT)
        done = finish(process)
    assert (done.status, done.out, done.err) == (130, "", "")
