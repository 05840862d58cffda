import importlib.util
import os
import subprocess
import sys


def install(package, target):
    """Install into a folder of its own, and return a function that runs Python with that folder in view."""
    offline = ["--no-build-isolation", "--no-index"] * bool(importlib.util.find_spec("hatchling"))
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", *offline]
    subprocess.run([*pip, "--target", target, package], check=True)
    paths = os.pathsep.join(filter(None, [str(target), os.environ.get("PYTHONPATH")]))

    def python(*arguments):
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return python
