import json
import os
import subprocess
import sys

import pytest
import torch

from dpframe.cli.app import run
from dpframe_gcn.network import storage
from dpframe_gcn.settings import OPTIONS

SMALL = ["--layers=2", "--width=16", "--edge-width=8", "--epochs=2", "--batch-size=5", "--threads=1"]

# torchrun's store would listen on every interface, so it is handed one that is bound to loopback.
TORCHRUN = """
import socket, sys
from torch.distributed import TCPStore, run

listener = socket.create_server(("127.0.0.1", 0))
port = listener.getsockname()[1]
store = TCPStore("127.0.0.1", port, is_master=True, multi_tenant=True, master_listen_fd=listener.detach())
place = ["--master-addr=127.0.0.1", "--local-addr=127.0.0.1", f"--master-port={port}"]
run.main(["--nproc-per-node=2", *place, *sys.argv[1:]])
"""


def train(*arguments):
    return run(["train", *map(str, arguments), *SMALL])


def test_train_prints_a_line_an_epoch_and_skips_unsolved_instances(folder, tmp_path, capsys):
    (folder / "3.tour").unlink()
    assert train(folder, "-o", tmp_path / "model") == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("skipping 1 of 12 files")
    assert "10 instances to train on and 1 to validate" in lines[1]
    assert [line.partition(":")[0] for line in lines[2:]] == ["epoch 1/2", "epoch 2/2", f"wrote {tmp_path / 'model'}"]


def test_quiet_prints_nothing(folder, tmp_path, capsys):
    assert train(folder, "-o", tmp_path / "model", "--plugin", "tsp", "--quiet") == 0
    assert capsys.readouterr() == ("", "")


def test_a_wrong_solution_is_named(folder, tmp_path, capsys):
    (folder / "1.tour").write_text((folder / "0.tour").read_text())
    assert train(folder, "-o", tmp_path / "model") == 2
    assert "1.tour" in capsys.readouterr().err


def test_further_solutions_are_read_and_checked(folder, tmp_path, capsys):
    (folder / "1.alt2.tour").write_text((folder / "1.tour").read_text())
    assert train(folder, "-o", tmp_path / "model") == 0
    assert "11 instances to train on and 1 to validate" in capsys.readouterr().out
    (folder / "1.alt3.tour").write_text((folder / "0.tour").read_text())
    assert train(folder, "-o", tmp_path / "model") == 2
    assert "1.alt3.tour" in capsys.readouterr().err


def test_a_folder_without_solutions_points_to_label(tmp_path, capsys):
    assert train(tmp_path, "-o", tmp_path / "model") == 2
    assert "dpframe label" in capsys.readouterr().err


def test_a_heatmap_that_does_not_learn_is_refused(folder, tmp_path, capsys):
    assert train(folder, "-o", tmp_path / "model", "--heatmap", "distance") == 2
    assert "'distance' cannot be trained; choose from gcn" in capsys.readouterr().err


LEARNER = """
import json, dpframe

class Learner:
    def __call__(self, problem):
        raise dpframe.NoHeatmap("untrained")

    def train(self, examples, output, *, log, progress, **options):
        output.write_text(json.dumps([len(list(examples)), options]))

@dpframe.hookimpl
def dpframe_heatmaps():
    return {"learner": Learner()}
"""


def test_another_plugins_provider_gets_the_examples_and_just_the_options_that_were_given(folder, tmp_path):
    (tmp_path / "learner.py").write_text(LEARNER)
    choice = ["--load", str(tmp_path / "learner.py"), "--heatmap", "learner"]
    assert run(["train", str(folder), "-o", str(tmp_path / "model"), *choice, "--seed=0", "--compile"]) == 0
    assert json.loads((tmp_path / "model").read_text()) == [12, {"seed": 0, "compile": True}]


def test_the_help_has_every_option_of_training_with_its_default(capsys):
    assert run(["train", "--help"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert all(f"--{name.replace('_', '-')} " in text for name in OPTIONS)
    assert "Number of layers. By default 12." in text


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="names the loopback interface")
@pytest.mark.parametrize("score", [False, True])
def test_two_processes_under_torchrun_train_the_same_model_as_one(folder, tmp_path, tsp_model, score):
    # 11 instances in batches of 5 leave the second process nothing in the last step of an epoch.
    data = [folder, "--score", "--init", tsp_model, "--validation=0"] if score else [folder]
    done = subprocess.run(
        [sys.executable, "-c", TORCHRUN, "-m", "dpframe", "train", *data, "-o", tmp_path / "two", *SMALL],
        env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("epoch 2/2") == 1
    assert train(*data, "-o", tmp_path / "one") == 0
    one, two = (storage.read(tmp_path / name, "checkpoint")[0] for name in ("one", "two"))
    torch.testing.assert_close(two, one, rtol=0, atol=1e-3)
