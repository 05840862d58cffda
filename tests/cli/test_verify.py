from pathlib import Path

import pytest

GOOD = "Route #1: 0 1\nRoute #2: 3 4\n"


def test_a_valid_solution_shows_its_cost_and_rounding(cli):
    Path("a.sol").write_text(GOOD + "Cost 100\n")
    done = cli("verify", "cross.vrp", "a.sol")
    assert (done.status, done.out) == (0, "a.sol: valid, cost 100, rounding nint\n")


@pytest.mark.parametrize(
    ("solution", "flags", "cause"),
    [
        ("Route #1: 0 1\nRoute #2: 3\n", (), "node 50 is never visited"),
        ("Route #1: 0 1 3 4\n", (), "capacity"),
        (GOOD, ("--vehicles", 1), "2 routes"),
        (GOOD + "Cost 99\n", (), "the routes cost 100 with rounding nint, but the file states 99"),
    ],
)
def test_an_invalid_solution_exits_with_1_and_the_reason(cli, solution, flags, cause):
    Path("a.sol").write_text(solution)
    done = cli("verify", "cross.vrp", "a.sol", *flags, "--json")
    assert (done.status, done.record["status"]) == (1, "invalid")
    assert cause in done.record["message"]


@pytest.mark.parametrize(("stated", "status"), [("158.07", 0), ("158.08", 0), ("158.1", 0), ("158.05", 1), ("159", 1)])
def test_a_stated_cost_may_be_rounded_or_cut_but_not_wrong(cli, stated, status):
    Path("a.sol").write_text(f"Route #1: 0 3\nRoute #2: 1\nRoute #3: 4\nCost {stated}\n")
    Path("cross.vrp").write_text(Path("cross.vrp").read_text().replace("50 0 30", "50 0 37.525"))
    done = cli("verify", "cross.vrp", "a.sol", "--rounding", "exact", "--json")
    assert (done.status, done.record["cost"]) == (status, pytest.approx(25 + 325**0.5 + 40 + 75.05))


def test_an_unreadable_solution_is_bad_input(cli):
    Path("a.sol").write_text("Route #1: 0 1\nRoute #2: 3 x\n")
    done = cli("verify", "cross.vrp", "a.sol", "--json")
    assert (done.status, done.record["message"]) == (2, "a.sol, line 2: expected a number, got 'x'")
