"""A plugin's own data and modules, and the files of vrp, from the command line."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from cli.harness import QUICK
from dpframe.batch.attachments import Attachment
from dpframe.registry import Registry

TOLLS = """
import attrs, torch, dpframe
from dpframe_cvrp import Cvrp
from rates import FEE


@attrs.frozen(eq=False, repr=False)
class Tolls(Cvrp):
    toll: torch.Tensor = attrs.field(kw_only=True, converter=dpframe.as_table)
    sections = (dpframe.Section("toll", per="arc", holds=int),)

    def feasible_actions(self, state, move):
        step, origin = super().feasible_actions(state, move), torch.where(move.via_depot, 0, state.node)
        paid = torch.where(move.to == 0, 0, FEE * self.toll[origin, move.to])
        return dpframe.Step(cost=step.cost + paid, feasible=step.feasible, **step.variables)

    def check(self, routes):
        return super().check(routes) + FEE * sum(self.toll[each[:-2], each[1:-1]].sum().item() for each in routes)

    @classmethod
    def generate(cls, rng, size, distribution):
        tolls = rng.integers(0, 2, (size, size))
        return attrs.evolve(super().generate(rng, size, distribution), extras={"toll": tolls})


@dpframe.hookimpl
def dpframe_problems():
    return [Tolls]
"""

BATTERY = """
import attrs, dpframe
from dpframe_vrp import Vrp


@attrs.frozen(eq=False, repr=False)
class Electric(Vrp):
    battery: float = attrs.field(kw_only=True)
    sections = (dpframe.Section("battery", least=0),)

    def check(self, routes):
        print("battery", self.battery)
        return super().check(routes)

    @classmethod
    def generate(cls, rng, size, distribution):
        instance = super().generate(rng, size, distribution)
        return attrs.evolve(instance, extras={**instance.extras, "battery": 12.5})


@dpframe.hookimpl
def dpframe_problems():
    return [Electric]
"""

# Vehicle 2 alone can serve the far stop. It must reload, and rest before its second stop to be in time for the last.
FLEET = """TYPE: HFVRP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
VEHICLES_RELOAD_DEPOT: 1
VEHICLES_MAX_DURATION: 400
VEHICLES_BREAK: 30 0 150
NODE_COORD_SECTION
1 0 0
2 10 0
3 0 20
4 30 0
DEMAND_SECTION
1 0
2 5
3 5
4 5
TIME_WINDOW_SECTION
1 0 400
2 0 10
3 140 140
4 170 185
CAPACITY_SECTION
1 1
2 10
3 1
EOF
"""


def tolls(folder, fee=1):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "tolls.py").write_text(TOLLS)
    Path(folder, "rates.py").write_text(f"FEE = {fee}\n")
    return "--load", f"{folder}/tolls.py"


def with_tolls():
    """Every arc into the far stop in the east has a toll."""
    Path("tolled.vrp").write_text(Path("cross.vrp").read_text().replace("EOF", "TOLL_SECTION\n" + "0 1 0 0 0\n" * 5))
    return "tolled.vrp"


def test_generate_label_and_train_work_for_a_subclass_with_a_section(cli):
    load = tolls("mine")
    assert cli("generate", *load, "--plugin", "tolls", "--nodes", 6, "--count", 3, "-o", "data").status == 0
    assert cli("solve", *load, "data", *QUICK, "-o", "found/", "--json").column("plugin") == ["tolls"] * 3
    assert cli("label", *load, "data", "--solutions", "found", "--json").column("plugin") == ["tolls"] * 3
    small = ("--epochs", 1, "--layers", 1, "--width", 8, "--edge-width", 4, "--threads", 1)
    assert cli("train", *load, "data", "-o", "model.safetensors", *small).status == 0
    assert Path("model.safetensors").is_file()
    assert "TOLL_SECTION is not supported" in cli("solve", "data/nazari-0-00000.vrp").err


def test_a_subclass_of_vrp_keeps_its_sections_and_takes_only_files_with_the_new_one(cli):
    Path("electric.py").write_text(BATTERY)
    load = ("--load", "electric.py")
    cli("generate", *load, "--plugin", "electric", "--distribution", "fleet", "--nodes", 4, "-o", "data")
    done = cli("solve", *load, "data/fleet-0-00000.vrp", *QUICK, "--json")
    assert (done.record["plugin"], "battery 12.5" in done.err) == ("electric", True)
    assert "vrp cannot honour BATTERY; the plugin electric can" in cli("solve", *load, "data", "--plugin", "vrp").err
    Path("fleet.vrp").write_text(FLEET)
    assert cli("solve", *load, "fleet.vrp", *QUICK, "--json").record["plugin"] == "vrp"
    assert "electric needs battery" in cli("solve", *load, "fleet.vrp", "--plugin", "electric").err


def test_a_change_to_a_module_beside_the_plugin_is_seen_and_repeats_a_batch(cli):
    path = list(sys.path)
    runs = [cli("solve", with_tolls(), *tolls("mine", fee), *QUICK, "-o", "out/", "--json") for fee in (1, 1, 25)]
    assert [(run.record["cost"], run.record.get("reused")) for run in runs] == [(101, None), (101, True), (125, None)]
    assert sys.path == path


def test_a_plugin_takes_its_modules_to_a_worker_that_lacks_them(cli):
    tolls("mine")
    Path("mine/rates.py").write_text("from tables.fees import FEE\n")
    Path("mine/tables").mkdir()
    Path("mine/tables/fees.py").write_text("FEE = 7\n")
    Path("mine/unused.py").touch()
    file = Attachment.load("mine/tolls.py")
    assert [name for name, _ in file.modules] == ["rates.py", "tables/fees.py"]
    shutil.rmtree("mine")
    (registry := Registry()).load(file.on_disk())
    assert sys.modules[registry.problem("tolls").__module__].FEE == 7


@pytest.mark.parametrize("name", ["a.sol", "a.json", "a.csv"])
def test_a_solution_with_a_vehicle_a_reload_and_a_break_is_verified_and_started_from(cli, name):
    Path("fleet.vrp").write_text(FLEET)
    found = cli("solve", "fleet.vrp", *QUICK, "-o", name, "--json").record
    assert (found["routes"], found["vehicles"]) == ([[1, 2, 1, 3, 4, 1]], [2])
    assert any("break" in (kind or "") for kind in found["kinds"][0])
    checked = cli("verify", "fleet.vrp", name, "--json").record
    assert [checked[key] for key in ("cost", "kinds", "details")] == [
        found[key] for key in ("cost", "kinds", "details")
    ]
    again = cli("solve", "fleet.vrp", *QUICK, "--rounds", 0, "--initial", name, "--json").record
    assert again["cost"] == found["cost"]


def test_the_summary_has_the_vehicle_and_its_timetable_and_the_routes_are_drawn(cli):
    pytest.importorskip("matplotlib")
    Path("fleet.vrp").write_text(FLEET)
    done = cli("solve", "fleet.vrp", *QUICK, "-o", "a.sol", "--plot", "a.svg")
    rows = [row.split() for row in done.out.splitlines()]
    assert rows[2][:2] == ["route", "vehicle"] and rows[3][:2] == ["1", "2"]
    assert [cell for row in rows if row[:1] == ["start"] for cell in row[1:]][:4] == ["0", "10", "50", "140"]
    assert Path("a.sol").read_text().splitlines()[:3] == ["Route #1:", "Route #2: 1 0 2 3", "Route #3:"]
    assert "route 1, vehicle 2" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("stated", "rounding", "status"),
    [(2828, "auto", 0), (2828, "exact", 0), (0.03, "auto", 0), (2829, "exact", 1), (28.28, "auto", 1)],
)
def test_a_cost_may_be_stated_as_the_published_ones_are(cli, stated, rounding, status):
    head = "TYPE: HFVRP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nVEHICLES_FIXED_COST: 0\n"
    Path("a.vrp").write_text(f"{head}NODE_COORD_SECTION\n1 0 0\n2 1 1\n")
    Path("a.sol").write_text(f"Route #1: 1\nCost: {stated}\n")
    done = cli("verify", "a.vrp", "a.sol", "--rounding", rounding, "--json")
    assert (done.status, json.loads(done.out)["cost"]) == (status, pytest.approx(2.828, abs=5e-4))
