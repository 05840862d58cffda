"""The benchmark scripts' bookkeeping: gaps, samples, resuming, and reports on partial data."""

import importlib
import math
from pathlib import Path

import pytest


@pytest.fixture
def script(monkeypatch):
    """Imports a module as the scripts do, with their folder on the path."""
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[1] / "benchmarks")
    return importlib.import_module


def outcome(gap, **more):
    history = [] if gap is None else [(0.5, gap)]
    cost = None if gap is None else 100 + gap
    return {"gap": gap, "cost": cost, "history": history, "threads": 1, "status": "feasible", "heatmap": "gcn"} | more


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


def test_solvers_are_compared_on_the_instances_that_all_ran(script, tmp_path):
    pytest.importorskip("matplotlib")
    anytime = script("anytime")
    journals = {solver: anytime.Journal(tmp_path / solver) for solver in anytime.SOLVERS}
    gaps = {"dpframe": {"a": 1.0, "b": 3.0, "c": 8.0}, "pyvrp": {"a": 0.5, "b": None, "d": 0.0}}
    for solver, by_instance in gaps.items():
        for name, gap in by_instance.items():
            journals[solver].once({"solver": solver, "set": "xml100", "instance": name, "limit": 5.0}, outcome, gap)
    anytime.write_report(journals, tmp_path)
    page = (tmp_path / "anytime.md").read_text()
    assert "| xml100 | 5 s | 1 | 3 of 3 | 4.000% | 8.000% | 0 | gcn |" in page
    assert "| xml100 | 5 s | dpframe | 1 | 2 of 2 | 2.000% | 3.000% |" in page
    assert "| xml100 | 5 s | PyVRP | 1 | 1 of 2 | 0.500% | 0.500% | 1 / 0 / 1 |" in page
    assert "| 5 s | OR-Tools" not in page
    assert (tmp_path / "anytime-gaps.png").is_file()


def test_an_ablation_keeps_to_common_instances_while_the_main_table_has_all(script, tmp_path):
    pytest.importorskip("matplotlib")
    paper = script("paper")
    journal = paper.Journal(tmp_path / "runs.jsonl")
    for beam, name, gap in ((10_000, "a", 1.0), (10_000, "b", 2.0), (100, "a", 5.0)):
        key = paper.Row(paper.CVRP, beam, 1).key | {"instance": name}
        journal.once(key, outcome, gap, seconds=0.25, policy="priced")
    paper.write_report(journal, tmp_path)
    page = (tmp_path / "paper.md").read_text()
    assert "| uniform-cvrp100 | 10,000 | priced | gcn | 1 | 2 of 2 | 1.500% | 2.000% | 0.25 |" in page
    assert "| priced | 10,000 | gcn | 1 | 1 of 1 | 1.000% | 1.000% | 0.25 |" in page
    assert "Graph sparsity" not in page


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
