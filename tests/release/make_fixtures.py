"""Stores what a release offers and writes. Run it once, with that release installed from its checkout:

python tests/release/make_fixtures.py CHECKOUT tests/release/COMMIT
"""

import contextlib
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import surface

import dpframe
from dpframe.cli.app import run
from dpframe_gcn import Gcn

PROBLEMS = ("tsp", "cvrp", "tsptw", "vrptw")
TINY = ["--layers", 1, "--width", 4, "--edge-width", 4, "--neighbours", 4, "--threads", 1, "--quiet"]
SOLVE = ["--engine", "tensor", "--policy", "cost", "--dense", "--beam-size", "50", "--quiet"]
HALF_WAY = {"layers": 1, "width": 4, "edge_width": 4, "neighbours": 4, "epochs": 2, "batch_size": 1, "threads": 1}
TABLES = {
    "half": "0,30,50,40\n0,0,40,50\n0,0,0,30\n0,0,0,0\n",
    "plain": "0,30,50,40\n30,0,40,50\n50,40,0,30\n40,50,30,0\n",
    "seconds": "name,x,y,earliest,latest,service (seconds)\nDepot,0,0,08:00,17:00,0\nA,3,4,09:00,12:00,600\n",
    "tonnes": "name,x,y,demand (t),capacity (kg)\nDepot,0,0,0,1000\nA,30,40,0.8,\nB,30,40,0.8,\n",
}


def command(*arguments):
    assert run([str(argument) for argument in arguments]) == 0


def one_a_line(mapping):
    return "{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in mapping.items()) + "\n}\n"


def documented(names, checkout):
    """A member of a class is public if the manual names it."""
    manual = "".join(page.read_text(encoding="utf-8") for page in (checkout / "docs").glob("*.md"))
    words = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL))))
    return {name: value for name, value in names.items() if name.rpartition(".")[2] in words}


def store_models():
    Path("models").mkdir()
    for name in PROBLEMS:
        command("generate", "--plugin", name, "--nodes", 8, "--count", 2, "-o", f"data/{name}")
        command("label", f"data/{name}", "--quiet")
        command("train", f"data/{name}", "-o", f"models/{name}.safetensors", "--epochs", 20, *TINY)
        first = min(path for path in Path("data", name).iterdir() if path.suffix not in (".sol", ".tour"))
        command("heatmap", first, "--checkpoint", f"models/{name}.safetensors", "-o", f"models/{name}.npy")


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


def store_misread_tables():
    Path("misread").mkdir()
    for name, table in TABLES.items():
        Path("misread", f"{name}.csv").write_text(table)
    run(["solve", "misread", *SOLVE, "-o", "misread-batch/"])


def main(checkout, folder):
    assert Path(dpframe.__file__).is_relative_to(checkout), f"dpframe comes from {dpframe.__file__}"
    (folder / "examples").mkdir(parents=True)
    for name in ("broken_dominance.py", "full_vehicles.py", "sop/dpframe_sop.py", "sop/assembly.sop"):
        shutil.copy(checkout / "examples" / name, folder / "examples")
    with contextlib.chdir(folder):
        Path("names.json").write_text(one_a_line(documented(surface.python_names(), checkout)))
        Path("flags.json").write_text(one_a_line(surface.flags()))
        command("new-plugin", "scaffolded")
        for name in ("dpframe_scaffolded.py", "example.vrp"):
            shutil.move(Path("scaffolded", name), "examples")
        shutil.rmtree("scaffolded")
        store_models()
        store_half_a_run()
        store_results()
        store_misread_tables()
        assert all(np.load(path).any() for path in Path("models").glob("*.npy"))


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
