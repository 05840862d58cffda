"""The recipes of the shipped models keep up with the command line, and with the models."""

import shutil
import subprocess

import attrs
import pytest

from dpframe.cli.app import command_line
from dpframe.registry import installed
from dpframe_gcn.network import checkpoint, storage
from dpframe_gcn.provider import MODELS
from dpframe_gcn.settings import OPTIONS, Settings, Shape

ECHOING = """
dpframe() { echo "$@"; }
torchrun() { while [ "$1" != dpframe ]; do shift; done; "$@"; }
source "$0"
"""


def commands(model, folder):
    """The name and the parsed options of each command that a recipe would run."""
    script = ["bash", "-c", ECHOING, MODELS.parents[1] / "recipes.sh", model]
    for line in subprocess.run(script, cwd=folder, capture_output=True, text=True, check=True).stdout.splitlines():
        name, *arguments = line.split()
        yield name, command_line(installed(), name).commands[name].make_context(name, arguments).params


@pytest.mark.skipif(not shutil.which("bash"), reason="the recipes are a bash script")
@pytest.mark.parametrize("path", sorted(MODELS.glob("*.safetensors")), ids=lambda path: path.stem)
def test_a_recipe_is_accepted_and_ends_with_the_shape_and_the_options_of_its_model(path, tmp_path):
    shapes = {}
    for name, options in commands(path.stem, tmp_path):
        if name == "generate":
            assert options["distribution"] in installed().problem(options["plugin"]).distributions
        elif name == "train":
            settings = Settings.from_options({key: options[key] for key in OPTIONS if options[key] is not None})
            chosen = {key: value for key, value in settings.shape.items() if value is not False}
            start = shapes[str(settings.init)] if settings.init else Shape()
            shapes[str(options["output"])] = attrs.evolve(start, **chosen)
    assert shapes[path.name] == checkpoint.load(path).shape
    assert settings.recipe.items() <= storage.read(path, "checkpoint")[1]["training"].items()
