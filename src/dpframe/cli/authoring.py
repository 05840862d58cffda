"""``dpframe check`` and ``dpframe new-plugin``: the commands for those who write plugins."""

from __future__ import annotations

import importlib.resources
import importlib.util
import keyword
import re
import shutil
import string
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dpframe.cli import options, output
from dpframe.cli.options import option
from dpframe.errors import InputError

if TYPE_CHECKING:
    from dpframe.model.problem import Problem

_SCAFFOLD = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "plugin.py": "$package.py",
    "example.vrp": "example.vrp",
    "test_plugin.py": "tests/test_$package.py",
}
"""Each template, and where it goes."""


def check(
    plugin: Annotated[str, typer.Argument(metavar="PLUGIN", help="The name of a problem.")],
    load: options.Load = None,
    policy: Annotated[str | None, option("Check with this policy, not the problem's own.", metavar="NAME")] = None,
    examples: Annotated[int, option("Scales the number of instances.", metavar="N", min=1)] = 200,
    kernels: Annotated[int, option("Compile at most this many variants of the hooks.", metavar="N", min=0)] = 1,
    seed: options.Seed = 0,
) -> None:
    """Test a problem's hooks against exhaustive search. Exits with 1 if a check fails."""
    with output.notices(quiet=False) as notices, output.results() as stream:
        problem = options.reader(load=load).registry().problem(plugin)
        from dpframe.runtime.compiler import cache_folder
        from dpframe.testing import Counterexample, checks

        # Otherwise hypothesis leaves a folder in the working directory.
        importlib.import_module("hypothesis.configuration").set_hypothesis_home_dir(cache_folder() / "hypothesis")
        trial = checks.make_trial(problem, policy=policy, examples=examples, seed=seed, kernels=kernels)
        for name, run in checks.CHECKS.items():
            try:
                print(output.printable(f"ok      {name:9}  {run(trial)}"), file=stream, flush=True)
            except Counterexample as failure:
                print(output.printable(f"FAILED  {name}\n\n{textwrap.indent(str(failure), '  ')}"), file=stream)
                raise typer.Exit(output.UNSOLVED) from None
        for field in _never_varied(problem):
            notices.show(f"{field} always had its default; to vary it, pass instances= to dpframe.testing.check")


def _never_varied(problem: type[Problem]) -> list[str]:
    import attrs

    from dpframe import Instance, Problem
    from dpframe.testing.strategies import generated_extras

    if any("from_instance" in vars(cls) for cls in problem.__mro__ if cls is not Problem):
        return []
    varied = generated_extras(problem).union(attrs.fields_dict(Instance))
    return [field.name for field in attrs.fields(problem) if field.init and field.name not in varied]


def new_plugin(name: Annotated[str, typer.Argument(metavar="NAME", help="The name of the new problem.")]) -> None:
    """Write an installable package with a working problem, an example and tests into ./NAME."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(f"expected a name of letters and digits, joined by - or _, such as school-bus; got {name!r}")
    folder, words = Path(name), re.split("[-_]", name.lower())
    package, title = "_".join(["dpframe", *words]), "".join(map(str.capitalize, words))
    if folder.exists() or folder.is_symlink():
        raise InputError("already exists; choose another name or move it away", folder)
    with output.notices(quiet=False), output.results():
        taken = name in options.reader().registry().named("problem") or importlib.util.find_spec(package)
    if taken:
        raise InputError(f"a plugin named {name} is already installed; choose another name")
    _write(folder, {"name": name, "package": package, "title": title + "Problem" * keyword.iskeyword(title)})
    print(f"Wrote {name}/, with the problem in {name}/{package}.py. Next:\n")
    print(f"  pip install -e ./{name}\n  dpframe check {name}\n  dpframe solve {name}/example.vrp --plugin {name}")


def _write(folder: Path, names: dict[str, str]) -> None:
    templates = importlib.resources.files("dpframe.cli") / "scaffold"
    folder.mkdir()
    try:
        for template, target in _SCAFFOLD.items():
            path = folder / string.Template(target).substitute(names)
            text = (templates / f"{template}.in").read_text(encoding="utf-8")
            path.parent.mkdir(exist_ok=True)
            path.write_text(string.Template(text).substitute(names), encoding="utf-8")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
