"""Stores what a release writes, and the programs that it shows. Run it once, with it installed from its checkout:

python tests/release/make_fixtures.py CHECKOUT tests/release/COMMIT
"""

import contextlib
import re
import shutil
import sys
from pathlib import Path

import numpy as np

import dpframe
from dpframe.cli.app import run
from dpframe_cvrp import Cvrp
from dpframe_gcn import Gcn

PROBLEMS = ("tsp", "cvrp", "tsptw", "vrptw")
TINY = ["--layers", 1, "--width", 4, "--edge-width", 4, "--neighbours", 4, "--threads", 1, "--quiet"]
SOLVE = ["--engine", "tensor", "--policy", "cost", "--dense", "--beam-size", "50", "--quiet"]
HALF_WAY = {"layers": 1, "width": 4, "edge_width": 4, "neighbours": 4, "epochs": 2, "batch_size": 1, "threads": 1}


def command(*arguments):
    assert run([str(argument) for argument in arguments]) == 0


def store_programs(checkout):
    """The examples, the scaffold, and the blocks of code on each page."""
    shutil.copytree(checkout / "examples", "examples", ignore=shutil.ignore_patterns("__pycache__", "README.md"))
    command("new-plugin", "scaffolded")
    for name in ("dpframe_scaffolded.py", "example.vrp"):
        shutil.move(Path("scaffolded", name), "examples")
    shutil.rmtree("scaffolded")
    Path("manual").mkdir()
    for page in [checkout / "README.md", *(checkout / "docs").glob("*.md")]:
        text = page.read_text(encoding="utf-8")
        if blocks := re.findall(r"^```(?:python|sh)\n.*?^```\n", text, re.MULTILINE | re.DOTALL):
            Path("manual", f"{page.stem.lower()}.txt").write_text("\n".join(blocks), encoding="utf-8")


def store_models():
    Path("models").mkdir()
    for name in PROBLEMS:
        command("generate", "--plugin", name, "--nodes", 8, "--count", 2, "-o", f"data/{name}")
        command("label", f"data/{name}", "--quiet")
        command("train", f"data/{name}", "-o", f"models/{name}.safetensors", "--epochs", 20, *TINY)
        first = min(path for path in Path("data", name).iterdir() if path.suffix not in (".sol", ".tour"))
        command("heatmap", first, "--checkpoint", f"models/{name}.safetensors", "-o", f"models/{name}.npy")


def store_later_models():
    """A checkpoint that corrects the score, and a general one."""
    scored = ("--init", "models/cvrp.safetensors", "--score", "--epochs", 5, "--validation", 0, "--quiet")
    command("train", "data/cvrp", "-o", "models/scored.safetensors", *scored)
    command("train", "data/cvrp", "data/vrptw", "-o", "models/general.safetensors", "--general", "--epochs", 20, *TINY)
    problem = Cvrp.from_instance(dpframe.read(min(Path("data/cvrp").glob("*.vrp"))))
    _, corrections = Gcn().with_checkpoint("models/scored.safetensors").with_corrections(problem)
    np.save("models/scored.npy", corrections.prices)
    np.save("models/general.npy", dpframe.heatmap(problem, checkpoint="models/general.safetensors"))


def store_a_fleets_results():
    for suffix in ("json", "sol", "csv"):
        command("solve", "examples/instances/fleet.vrp", *SOLVE, "-o", f"results/fleet.{suffix}")
    workbook = ("examples/instances/orders.xlsx", "--speed", 30, "--engine", "tensor", "--rounds", 0, "--quiet")
    command("solve", *workbook, "-o", "results/orders.json", "--also", "results/orders.csv")


def store_half_a_run():
    options = [word for name, value in HALF_WAY.items() for word in (f"--{name.replace('_', '-')}", value)]
    Path("training").mkdir()
    command("train", "data/cvrp", "-o", "training/unbroken.safetensors", *options, "--validation", 0, "--quiet")
    train = Gcn.train

    def stop(done, total):
        if done > total // 2:
            raise KeyboardInterrupt

    Gcn.train = lambda self, *arguments, **given: train(self, *arguments, **given | {"progress": stop})
    run(["train", "data/cvrp", "-o", "training/stopped.safetensors", *map(str, options), "--validation", "0"])
    Gcn.train = train
    assert Path("training/stopped.safetensors.resume").exists()


def store_results():
    command("solve", "data", *SOLVE, "-o", "batch/")
    Path("results").mkdir()
    for suffix in ("json", "sol", "csv"):
        command("solve", min(Path("data/cvrp").glob("*.vrp")), *SOLVE, "-o", f"results/cvrp.{suffix}")
    command("solve", min(Path("data/tsp").glob("*.tsp")), *SOLVE, "-o", "results/tsp.tour")


def main(checkout, folder):
    assert Path(dpframe.__file__).is_relative_to(checkout), f"dpframe comes from {dpframe.__file__}"
    folder.mkdir(exist_ok=True)
    with contextlib.chdir(folder):
        store_programs(checkout)
        store_models()
        store_later_models()
        store_half_a_run()
        store_results()
        store_a_fleets_results()
        assert all(np.load(path).any() for path in Path("models").glob("*.npy"))


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
