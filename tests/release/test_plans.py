"""The plans that 379ed20 saved for tables and requests, which ``make_plans.py`` wrote with that commit's own code."""

import json
import shutil
from pathlib import Path

import pytest

from cli.harness import QUICK
from release.make_plans import HEADS, SOLVE

FLEET = ("--fleet", "fleet.csv")
DAYS = {name: (f"{name}.csv", *FLEET) for name in HEADS} | {"request": ("request.json",), "tour": ("tour.csv",)}


@pytest.fixture(autouse=True)
def plans(cli):
    shutil.copytree(Path(__file__).parent / "379ed20" / "plans", ".", dirs_exist_ok=True)


def stored(name):
    return json.loads(Path(f"{name}-plan.json").read_text())


def reverse_rows(path, keep):
    lines = Path(path).read_text().splitlines()
    Path(path).write_text("\n".join([*lines[:keep], *lines[keep:][::-1]]))


@pytest.mark.parametrize("suffix", ["csv", "json", "sol"])
@pytest.mark.parametrize("name", DAYS)
def test_they_verify_and_serve_as_warm_starts(cli, name, suffix):
    (instance, *options), before = DAYS[name], stored(name)
    plan = f"{name}-plan.{'tour' if (name, suffix) == ('tour', 'sol') else suffix}"
    for record in (
        cli("verify", instance, plan, *options, "--json").record,
        cli("solve", instance, *options, *QUICK, "--initial", plan, "--json").record,
    ):
        assert record["cost"] == pytest.approx(before["cost"])
        driven = [dict(zip(each.get("vehicles", [0]), each["routes"], strict=True)) for each in (record, before)]
        assert driven[0] == driven[1]


@pytest.mark.parametrize("suffix", ["csv", "json"])
@pytest.mark.parametrize("name", ["text-ids", "ids-alone", "numbers", "order-no-and-names"])
def test_those_with_names_outlast_the_sorting_of_both_tables(cli, name, suffix):
    reverse_rows(f"{name}.csv", keep=2)
    reverse_rows("fleet.csv", keep=1)
    record, before = cli("verify", f"{name}.csv", f"{name}-plan.{suffix}", *FLEET, "--json").record, stored(name)
    assert (record["cost"], record["vehicle_names"]) == (pytest.approx(before["cost"]), before["vehicle_names"])


def test_namesakes_are_not_guessed_once_the_rows_have_moved(cli):
    reverse_rows("namesakes.csv", keep=2)
    done = cli("verify", "namesakes.csv", "namesakes-plan.csv", *FLEET)
    assert (done.status, "which of several stops it means by Cafe" in done.out) == (1, True)


@pytest.mark.parametrize("suffix", ["csv", "json", "tour", "xlsx", "geojson", "html"])
def test_a_new_plan_may_replace_each(cli, suffix):
    before = Path(f"tour-plan.{suffix}").read_bytes()
    Path("tour.csv").write_text(Path("tour.csv").read_text() + "E,52.4,5.1\n")
    assert cli("solve", "tour.csv", *QUICK, "-o", f"tour-plan.{suffix}").status == 0
    assert Path(f"tour-plan.{suffix}").read_bytes() != before


def test_a_batch_reuses_its_result_and_gives_it_the_orders_ids(cli):
    before = json.loads(Path("batch/square.json").read_text())
    record = cli("solve", "square.csv", *SOLVE, "-o", "batch/", "--json").record
    assert (record["reused"], record["routes"]) == (True, before["routes"])
    assert record["order_ids"] == [[f"SO-{node}" if node else "D" for node in route] for route in before["routes"]]
