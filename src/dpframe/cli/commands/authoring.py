"""``dpframe plugins``, ``check`` and ``new-plugin``: the commands for those who write plugins."""

import importlib.resources
import importlib.util
import json
import keyword
import re
import shutil
import string
import textwrap
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from dpframe.batch.loader import Loader
from dpframe.cli import options
from dpframe.cli.display import output
from dpframe.cli.options import option
from dpframe.errors import Error, InputError
from dpframe.io.files import File
from dpframe.registry.offers import HOOKS, Entry
from dpframe.runtime.writing import write_atomically

_COLUMNS = ("kind", "name", "origin", "version")
_WORTH_A_PROCESS = 100
"""With fewer examples, the checks are over about as soon as another process has started."""
_SCAFFOLD = {"plugin.py": "$package.py", "test_plugin.py": "tests/test_$package.py"}
"""Where the templates go that do not keep their names."""


def plugins(load: options.Load = None, as_json: options.Json = False) -> None:
    """List the problems, policies, heatmaps, formats and commands. Any plugin that failed to load is reported."""
    # Failures are listed below, so they are not logged as well.
    with output.notices(quiet=True):
        registry = options.registry(load)
    kinds = [*HOOKS.values(), "option", "naming"]
    entries = sorted(registry.entries, key=lambda entry: (kinds.index(entry.kind), entry.name))
    if as_json:
        records = [{key: getattr(entry, key) for key in _COLUMNS} | _offers(entry) for entry in entries]
        for record in (*records, *({"status": "error", "message": failure} for failure in registry.failures)):
            print(json.dumps(record))
    else:
        rows = [[*_COLUMNS, "offers"]]
        for entry in entries:
            offers = "; ".join(f"{key} {', '.join(names)}" for key, names in _offers(entry).items() if names)
            rows.append([*(getattr(entry, key) or "-" for key in _COLUMNS), offers])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        print("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))
    for failure in registry.failures:
        output.error(failure)


def _offers(entry: Entry) -> dict[str, list[str]]:
    if entry.kind == "problem":
        return {"distributions": list(entry.value.distributions), "labellers": list(entry.value.labellers)}
    endings = {"endings": list(entry.value.endings)} if entry.kind == "writer" else {}
    flags = [option.flag for option in entry.options]
    return endings | ({"options": flags} if entry.kind in ("reader", "writer", "option") else {})


def check(
    plugin: Annotated[str, typer.Argument(metavar="PLUGIN", help="The name of a problem.")],
    load: options.Load = None,
    policy: Annotated[str | None, option("Check with this policy, not the problem's own.", metavar="NAME")] = None,
    examples: Annotated[int, option("Scales the number of instances.", metavar="N", min=1)] = 200,
    kernels: Annotated[int, option("Compile at most this many variants of the hooks.", metavar="N", min=0)] = 1,
    seed: options.Seed = 0,
    jobs: Annotated[int | None, option("Checks to run at once; by default up to 3.", metavar="N", min=1)] = None,
    _named: Annotated[bool, option("May stand before PLUGIN, as in the other commands.", "--plugin")] = False,
) -> None:
    """Test a problem's hooks against exhaustive search. Exits with 1 if a check fails."""
    from dpframe.batch.job import Outcome, Task
    from dpframe.batch.jobs.checking import ORDER, SLOWEST, CheckJob
    from dpframe.batch.pools.runner import open_pool, run_here, run_in
    from dpframe.runtime.machine import default_threads

    trial = {"policy": policy, "examples": examples, "seed": seed, "kernels": kernels}
    job = CheckJob(loader=Loader(plugin=plugin, load=options.plugin_files(load)), threads=1, options=trial)
    jobs = jobs or (min(default_threads(), 3) if examples >= _WORTH_A_PROCESS else 1)
    waiting, done = list(ORDER), dict[str, dict[str, Any]]()

    def deliver(outcome: Outcome) -> None:
        """Each check relies on those before it, so they are told in their order."""
        done[outcome.record["file"]] = outcome.record
        while waiting and waiting[0] in done:
            _tell(done[waiting.pop(0)], stream)

    with output.results() as stream:
        if pool := open_pool(job, len(ORDER), jobs=jobs, scheduler=None):
            run_in(pool, (Task(File(name, b"")) for name in dict.fromkeys([SLOWEST, *ORDER])), deliver)
        else:
            run_here(job, (Task(File(name, b"")) for name in ORDER), deliver, None)


def _tell(record: dict[str, Any], stream: TextIO) -> None:
    name = record["file"]
    if "message" in record:
        raise Error(record["message"])
    if "failure" in record:
        print(output.printable(f"FAILED  {name}\n\n{textwrap.indent(record['failure'], '  ')}"), file=stream)
        raise typer.Exit(output.UNSOLVED)
    for verdict, text in [("ok", record["covered"]), *(("warning", each) for each in record["warnings"])]:
        print(output.printable(f"{verdict:7} {name:9}  {text}"), file=stream, flush=True)


def new_plugin(name: Annotated[str, typer.Argument(metavar="NAME", help="The name of the new problem.")]) -> None:
    """Write an installable package with a working problem, an example and tests into ./NAME."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(f"expected a name of letters and digits, joined by - or _, such as school-bus; got {name!r}")
    folder, words = Path(name), re.split("[-_]", name.lower())
    package, title = "_".join(["dpframe", *words]), "".join(map(str.capitalize, words))
    if folder.exists() or folder.is_symlink():
        raise InputError("already exists; choose another name or move it away", folder)
    if name in options.registry().named("problem") or importlib.util.find_spec(package):
        raise InputError(f"a plugin named {name} is already installed; choose another name")
    names = {"name": name, "package": package, "title": f"{title}Problem" if keyword.iskeyword(title) else title}
    folder.mkdir()
    try:
        for template in (importlib.resources.files("dpframe.cli") / "scaffold").iterdir():
            own = template.name.removesuffix(".in")
            path = folder / string.Template(_SCAFFOLD.get(own, own)).substitute(names)
            path.parent.mkdir(exist_ok=True)
            write_atomically(path, string.Template(template.read_text(encoding="utf-8")).substitute(names))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    print(f"Wrote {name}/, with the problem in {name}/{package}.py. Next:\n")
    print(f"  pip install -e ./{name}\n  dpframe check {name}\n  dpframe solve {name}/example.vrp --plugin {name}")
