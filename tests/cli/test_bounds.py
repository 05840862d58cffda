"""The bound in the summary, the JSON, a batch and the progress line."""

import json
from pathlib import Path

import numpy as np
import pytest

from dpframe.cli.commands.solve import _share
from dpframe.cli.display.report import Meter
from dpframe.io.tsplib.writer import format_instance
from dpframe_tsp import Tsp

NARROW = ("--engine", "tensor", "--policy", "cost", "--beam-size", 1)


@pytest.fixture
def towns(cli):
    Path("towns.tsp").write_text(format_instance(Tsp.generate(np.random.default_rng(0), 30, "uniform")))
    return "towns.tsp"


def test_the_summary_and_the_json_tell_the_bound_and_the_gap(cli, towns):
    record = cli("solve", towns, *NARROW, "--json").record
    assert record["certified_gap"] == pytest.approx(1 - record["bound"] / record["cost"])
    assert f"bound {record['bound']:.10g}, certified gap " in cli("solve", towns, *NARROW).out
    assert "certified" in cli("solve", towns, "box.tsp", *NARROW).out.splitlines()[0]


def test_the_options_reach_the_search(cli, towns):
    record = cli("solve", towns, "--heatmap", "distance", "--prove", "--stop-gap", "0%", "--json").record
    assert (record["status"], record["bound"], record["certified_gap"]) == ("optimal", record["cost"], 0)


def test_a_stored_result_without_a_bound_is_reused_with_null(cli, towns):
    arguments = "solve", towns, *NARROW, "-o", "done/", "--json"
    cli(*arguments)
    stored = json.loads(Path("done/towns.json").read_text())
    del stored["bound"], stored["certified_gap"]
    Path("done/towns.json").write_text(json.dumps(stored))
    record = cli(*arguments).record
    assert (record["reused"], record["bound"], record["certified_gap"]) == (True, None, None)
    assert "reused" not in cli(*arguments, "--stop-gap", "0.9").record


@pytest.mark.parametrize("text", ["1.5%", " 1,5 % ", "0.015"])
def test_a_gap_is_a_percentage_or_a_share(text):
    assert _share(text) == pytest.approx(0.015)


@pytest.mark.parametrize("text", ["1", "100%", "-1%", "nan", "%", "one", "1%%"])
def test_any_other_gap_is_refused(cli, text):
    done = cli("solve", "box.tsp", f"--stop-gap={text}")
    assert done.status == 2
    assert f"a percentage such as 1%, or a share below 1, got {text!r}" in done.err


def test_the_progress_line_shows_the_bound():
    meter = Meter(1, quiet=True)
    meter.searching(1.5, 200, 7, 150)
    assert meter._progress.tasks[0].description == "1.5 s, best cost 200, bound 150, certified gap 25.00%, 7 rounds"
