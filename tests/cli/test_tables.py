# ruff: noqa: RUF001
"""--column and --encoding on each command that reads instances."""

from pathlib import Path

import numpy as np
import pytest

from cli.harness import QUICK

TABLE = "Пункт;x;y;Ящиков;Создан\nБаза;0;0;0;9:15\nРынок;3;4;2;9:20\nПекарня;6;8;2;9:40\n"
OPTIONS = ("--encoding", "cp1251", "--capacity", 3)
OPTIONS += ("--column", "Пункт=name", "--column", "ящиков=demand", "--column", "Создан=ignore")


@pytest.fixture
def files(cli):
    Path("data").mkdir()
    for name in "ab":
        Path(f"data/{name}.csv").write_bytes(TABLE.encode("cp1251"))


def test_the_options_reach_the_workers(cli, files):
    done = cli("solve", "data", *OPTIONS, *QUICK, "--jobs", 2, "--json")
    assert done.column("cost") == [30, 30]
    assert {route[1] for route in done.records[0]["names"]} == {"Рынок", "Пекарня"}


@pytest.mark.parametrize("suffix", [".csv", ".json", ".sol"])
def test_a_solution_that_dpframe_wrote_reads_under_the_encoding_of_its_instance(cli, files, suffix):
    assert cli("solve", "data/a.csv", *OPTIONS, *QUICK, "-o", f"out{suffix}").status == 0
    assert cli("solve", "data/a.csv", *OPTIONS, *QUICK, "--initial", f"out{suffix}", "--json").record["cost"] == 30
    assert cli("verify", "data/a.csv", f"out{suffix}", *OPTIONS, "--json").record["cost"] == 30


def test_a_solution_saved_again_in_the_code_page_reads_too(cli):
    Path("a.csv").write_bytes("name|x|y\nポスト|0|0\n表|3|4\n".encode("cp932"))
    Path("out.csv").write_bytes("name|route|id\nポスト|1|0\n表|1|1\n".encode("cp932"))
    assert cli("verify", "a.csv", "out.csv", "--encoding", "shift_jis", "--json").record["cost"] == 10


def test_heatmap_takes_the_options(cli, files):
    assert cli("heatmap", "data/a.csv", *OPTIONS, "--heatmap", "distance", "-o", "heat.npy").status == 0
    assert np.load("heat.npy").shape == (3, 3)


def test_label_and_train_take_the_options(cli, files):
    Path("known").mkdir()
    for name in "ab":
        Path(f"known/{name}.sol").write_text("Route #1: 1\nRoute #2: 2\n")
    assert cli("label", "data", *OPTIONS, "--solutions", "known", "--json").column("cost") == [30, 30]
    done = cli("train", "data", *OPTIONS, "-o", "m.safetensors", "--epochs", 1, "--layers", 1, "--width", 8)
    assert (done.status, done.err, Path("m.safetensors").exists()) == (0, "", True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--column", "demand"), "expected HEADER=MEANING"),
        (("--column", "a=x", "--column", "a=y"), "two meanings"),
        (("--column", "a=x"), "--column is for a table of stops"),
        (("--encoding", "klingon"), "expected an encoding such as"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(cli, options, message):
    done = cli("solve", "box.tsp", *options, *QUICK)
    assert done.status == 2 and message in done.err


def test_an_unknown_meaning_is_refused_with_the_known_ones(cli, files):
    done = cli("solve", "data/a.csv", *OPTIONS, "--column", "x=weird", *QUICK)
    assert done.status == 2 and "expected one of id, name" in done.err
