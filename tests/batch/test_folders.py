import gzip
import json
from pathlib import Path

import pytest

from cli.harness import CVRP, QUICK, rectangle
from dpframe.batch.inputs import find_inputs


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_a_folder_yields_its_instances_once_and_nothing_else(cli):
    for name in ("b.tsp", "sub/a.txt", "sub/a.sol", "README", "notes.md", ".hidden/c.tsp", "d.vrp.gz"):
        rectangle(f"data/{name}")
    Path("data/best-known.csv").write_text("name,cost\nb,140\nsub/a.txt,140\n")
    Path("data/stops.csv").write_text("name,x,y\nb,0,0\nc,1,1\ne,2,2\n")
    found = [item.path for item in find_inputs(["box.tsp", "data", "./data/b.tsp"])]
    assert found == ["box.tsp", "data/b.tsp", "data/d.vrp.gz", "data/stops.csv", "data/sub/a.txt"]


def test_an_empty_folder_is_refused(cli):
    Path("data").mkdir()
    done = cli("solve", "data")
    assert (done.status, done.err) == (2, "error: data: the folder holds no instance files\n")


def test_one_bad_file_fails_alone(cli):
    Path("bad.vrp").write_text(CVRP.replace("20 20 0", "20 twenty 0"))
    Path("cross.vrp.gz").write_bytes(gzip.compress(CVRP.encode()))
    done = cli("solve", "box.tsp", "bad.vrp", "absent.tsp", "cross.vrp.gz", *QUICK, "--json", "-o", "out")
    assert (done.status, done.column("cost")) == (2, [140, None, None, 100])
    assert done.records[1]["message"].startswith("bad.vrp, line 8:")
    assert names("out") == ["box.json", "box.tour", "cross.json", "cross.sol"]


def test_the_table_has_a_row_for_each_file_and_totals(cli):
    Path("box.sol").write_text("Route #1: 1 3 2\n")
    Path("heavy.vrp").write_text(CVRP.replace("50 7", "50 70"))
    done = cli("solve", "box.tsp", "cross.vrp", "heavy.vrp", *QUICK)
    header, *rows, totals = done.out.splitlines()
    assert done.status == 1
    assert header.split() == ["file", "status", "cost", "gap", "routes", "seconds", "rounding", "certified"]
    assert [row.split()[:5] for row in rows] == [
        ["box.tsp", "optimal", "140", "0.00%", "1"],
        ["cross.vrp", "optimal", "100", "-", "2"],
        ["heavy.vrp", "infeasible", "-", "-", "-"],
    ]
    assert totals.endswith("2 optimal, 1 infeasible; mean gap 0.00% over 1")


def test_a_wrong_setting_is_told_once_but_json_has_a_line_for_each_file(cli):
    done = cli("solve", "box.tsp", "cross.vrp", "--plugin", "nothing", "--json")
    assert (done.column("file"), done.column("status")) == (["box.tsp", "cross.vrp"], ["error", "error"])
    assert done.err.count("no problem named 'nothing'") == 1


@pytest.mark.parametrize(
    ("change", "flags", "reused"),
    [
        (lambda: None, ("--threads", 1), [True, True]),
        (lambda: None, ("--seed", 1), [None, None]),
        (lambda: None, ("--rounding", "exact"), [None, None]),
        (lambda: rectangle("box.tsp", 50), (), [None, True]),
        (lambda: Path("out/cross.sol").unlink(), (), [True, None]),
    ],
)
def test_a_rerun_skips_only_what_is_done_with_the_same_settings(cli, change, flags, reused):
    command = ("solve", "box.tsp", "cross.vrp", *QUICK, "--json", "-o", "out")
    cli(*command)
    change()
    again = cli(*command, *flags)
    assert again.column("reused") == reused
    assert names("out") == ["box.json", "box.tour", "cross.json", "cross.sol"]
    assert cli("verify", "box.tsp", "out/box.tour", "--json").record["cost"] == again.records[0]["cost"]


def test_inputs_with_one_name_keep_their_own_results_across_runs(cli):
    first, second = rectangle("a/same.tsp", 40), rectangle("b/same.tsp", 50)
    cli("solve", second, *QUICK, "-o", "out")
    cli("solve", first, *QUICK, "-o", "out")
    both = cli("solve", first, second, *QUICK, "-o", "out", "--json")
    assert (both.column("cost"), both.column("reused")) == ([140, 160], [True, True])
    cli("solve", first, second, *QUICK, "-o", "fresh")
    for folder in ("out", "fresh"):
        stored = [json.loads(path.read_text()) for path in Path(folder).glob("*.json")]
        assert sorted((each["file"], each["cost"]) for each in stored) == [(first, 140), (second, 160)]


def test_a_solution_that_dpframe_did_not_write_is_never_overwritten(cli):
    Path("cross.sol").write_text("Route #1: 0 1\nRoute #2: 3 4\n")
    assert cli("solve", "cross.vrp", *QUICK, "-o", ".").status == 0
    assert Path("cross.sol").read_text() == "Route #1: 0 1\nRoute #2: 3 4\n"
    assert len(list(Path().glob("cross-*.sol"))) == 1


def test_a_record_of_another_version_is_refused_and_kept(cli):
    cli("solve", "box.tsp", *QUICK, "-o", "out")
    newer = Path("out/box.json").read_text().replace('"format_version": 1', '"format_version": 2')
    Path("out/box.json").write_text(newer)
    done = cli("solve", "box.tsp", *QUICK, "-o", "out")
    assert (done.status, Path("out/box.json").read_text()) == (2, newer)
    assert "expected format_version 1, got 2" in done.err


def test_a_folder_of_results_warm_starts_each_instance(cli):
    cli("solve", "box.tsp", "cross.vrp", *QUICK, "-o", "out")
    done = cli("solve", "box.tsp", "cross.vrp", rectangle("new.tsp"), *QUICK[:-1], 1, "--initial", "out", "--json")
    assert done.column("cost") == [140, 100, None]
    assert "out holds no new" in done.records[2]["message"]


def test_a_result_of_an_earlier_release_is_reused_with_todays_details(cli):
    details = cli("solve", "cross.vrp", *QUICK, "-o", "out/", "--json").record["details"]
    stored = Path("out/cross.json")
    stored.write_text(json.dumps(json.loads(stored.read_text()) | {"reading": 1, "details": {"load": []}}))
    record = cli("solve", "cross.vrp", *QUICK, "-o", "out/", "--json").record
    assert (record["reused"], record["details"]) == (True, details)
