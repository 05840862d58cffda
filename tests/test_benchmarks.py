"""The benchmark scripts' bookkeeping: gaps, samples, resuming, and reports on partial data."""

import functools
import importlib
import math
import os
from pathlib import Path

import pytest


@pytest.fixture
def script(monkeypatch):
    """Imports a module as the scripts do, with their folder on the path."""
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[1] / "benchmarks")
    return importlib.import_module


def test_gaps_are_percent_above_the_listed_cost_at_its_precision(script, tmp_path):
    (tmp_path / "best-known.csv").write_text(
        "name,nodes,cost,proven_optimal,rounding\nb,9,200,yes,nint\na.1.txt,4,117.85,yes,(cost shown to 2 decimals)\n"
    )
    (tmp_path / "b.tsp").touch()
    (tmp_path / "a.1.txt").touch()
    small, large = script("common.cases").load(tmp_path)
    assert [large.gap(cost) for cost in (203, 199, None)] == [1.5, -0.5, None]
    assert small.gap(117.8479) == 0


@pytest.mark.parametrize("size", [0, 1, 2, 51, 64, 100])
def test_a_thinner_sample_is_a_prefix_of_a_thicker_one(script, size):
    spread = script("common.cases").spread
    whole = spread(range(size))
    assert sorted(whole) == list(range(size))
    assert spread(range(size), 7) == whole[: math.ceil(size / 7)]


def test_any_prefix_of_the_runs_is_spread_evenly(script):
    cases = script("common.cases")
    assert sorted(cases.spread(range(80))[:7]) == [10, 20, 30, 40, 50, 60, 70]
    assert cases.interleave(["abcd", "XY", ""]) == list("aXbcYd")


def test_a_restart_repeats_only_the_run_that_a_kill_cut_short(script, tmp_path):
    journal, path, calls = script("common.journal").Journal, tmp_path / "runs.jsonl", []

    def measure(name):
        calls.append(name)
        return {"gap": 1.0}

    def start():
        opened = journal(path)
        for name in "ab":
            opened.once({"instance": name, "settings": {"knn": 5}}, measure, name)

    start()
    path.write_text(path.read_text()[:-20])
    start()
    start()
    assert calls == ["a", "b", "b"]
    assert [run["instance"] for run in journal(path).runs(settings={"knn": 5})] == ["a", "b"]


def test_the_recorded_command_names_no_folder(script):
    argv = ["/home/me/anytime.py", "--instances", "/data", "--every", "4", "--docs=/tmp/docs"]
    assert script("common.options").command(argv) == "python benchmarks/anytime.py --every 4"


def test_a_curve_starts_when_every_run_has_a_solution(script):
    mean_gap_at = script("common.summary").mean_gap_at
    runs = [{"history": [(1, 8.0), (3, 2.0)]}, {"history": [(2, 4.0)]}]
    assert math.isnan(mean_gap_at(runs, 1.5))
    assert [mean_gap_at(runs, seconds) for seconds in (2, 3)] == [6, 3]


def test_a_page_keeps_its_prose_and_the_tables_that_were_not_measured_again(script, tmp_path):
    def measure(machine, **rows):
        page = script("common.page").Page(tmp_path, "page")
        for block, body in rows.items():
            page.table(block, ["x"], body)
        page.write([{"machine": machine}])
        return (tmp_path / "page.md").read_text()

    blocks = (f"<!-- {name} -->\n<!-- /{name} -->\n" for name in ("a", "b", "machine"))
    (tmp_path / "page.md").write_text("Prose.\n" + "".join(blocks))
    assert "- Old, 2 cores. Tables: a, b." in measure("Old, 2 cores", a=[[1]], b=[[2]])
    text = measure("New", a=[["\\3"]], b=[])
    assert text.startswith("Prose.\n")
    assert [cell in text for cell in ("| 1 |", "| 2 |", "| \\3 |")] == [False, True, True]
    assert "- New. Tables: a.\n- Old, 2 cores. Tables: b.\n" in text
    with pytest.raises(SystemExit, match="no block from <!-- c -->"):
        measure("New", c=[[4]])


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs processor affinity")
def test_each_run_in_a_lane_has_one_core(script, tmp_path):
    journal, cores = script("common.journal").Journal(tmp_path / "runs.jsonl"), os.sched_getaffinity(0)
    # Built from what another process can import, which this module is not.
    count = functools.partial(eval, "{'cores': len(__import__('os').sched_getaffinity(0))}")
    script("common.lanes").run(journal, [({"instance": name}, count) for name in "abc"])
    assert sorted((run["instance"], run["cores"]) for run in journal.runs()) == [("a", 1), ("b", 1), ("c", 1)]
    assert os.sched_getaffinity(0) == cores


@pytest.fixture
def compared(script, tmp_path, monkeypatch):
    """The page for one set, from the costs that each solver found on each instance."""
    pytest.importorskip("matplotlib")
    anytime = script("anytime")

    def page(name, known, costs):
        experiments = {key: {name: by[name]} if name in by else {} for key, by in anytime.EXPERIMENTS.items()}
        monkeypatch.setattr(anytime, "EXPERIMENTS", experiments)
        journal = anytime.Journal(tmp_path / "runs.jsonl")
        for solver, by_instance in costs.items():
            for instance, cost in by_instance.items():
                key = {"set": name, "solver": solver, "limit": 20.0, "instance": instance}
                run = {"cost": cost, "history": [(0.5, cost)] * bool(cost), "known": known, "decimals": 6}
                journal.once(key, dict, run, fault="", heatmap=solver)
        anytime.write_report(journal, tmp_path)
        return (tmp_path / "performance.md").read_text()

    return page


def test_solvers_are_compared_on_the_instances_that_all_ran(compared, tmp_path):
    costs = {
        "dpframe": {"a": 101, "b": 103, "c": 108},
        "PyVRP": {"a": 100.5, "b": None, "d": 100},
        "OR-Tools": {"a": 101, "b": 109, "c": 100},
    }
    row = "| cvrp-x | 2 | 20 | 2.000% | PyVRP | solves 1 of 2 (1 / 0 / 1) | 5.000% (1 / 1 / 0) |"
    assert row in compared("cvrp-x", 100, costs)
    assert (tmp_path / "performance-peers.png").is_file()


def test_without_a_known_cost_gaps_are_to_the_best_run(compared):
    costs = {"gcn-routes": {"a": 200, "b": 412}, "distance": {"a": 202, "b": 400}}
    row = "| ortec-vrptw | 2 | `gcn-routes` | 1.500% | 0.500% | -1.000 ± 2.000 | 1 / 0 / 1 |"
    assert row in compared("ortec-vrptw", None, costs)


def test_the_rows_of_an_ablation_share_their_instances_and_a_partial_one_is_not_shown(script, tmp_path):
    pytest.importorskip("matplotlib")
    paper = script("paper")
    journal = paper.Journal(tmp_path / "runs.jsonl")
    first, *others = paper.EXPERIMENTS["sparsity"]
    for cell, name, gap in [(first, "b", 9.0), *((cell, "a", 1.0) for cell in (first, *others))]:
        journal.once(cell.key | {"instance": name}, dict, gap=gap, cost=100 + gap, seconds=0.25)
    journal.once(paper.EXPERIMENTS["tables"][0].key | {"instance": "a"}, dict, gap=77.0, cost=177, seconds=0.25)
    paper.write_report(journal, tmp_path)
    page = (tmp_path / "paper.md").read_text()
    assert "| `--threshold 0.9` | 1.000% in 0.25 s |" in page
    assert "77.000%" not in page
    assert [path.name for path in tmp_path.glob("*.png")] == ["paper-sparsity.png"]


def test_each_name_of_a_rule_is_dropped_and_flipped(script):
    mutants = script("mutants")
    tsptw = mutants.load("tsptw", Path())
    listed = mutants.mutations(tsptw, 5)
    assert [str(mutation) for mutation in listed] == [
        *("cost: lower dropped", "cost: lower to higher", "same_node=False"),
        *("time: lower dropped", "time: lower to higher"),
    ]
    rule = mutants.mutant(tsptw, listed[-1])([[0, 1], [1, 0]], [[0, 9], [0, 9]]).dominance_rule()
    assert (rule.lower, rule.higher) == (("cost",), ("time",))
