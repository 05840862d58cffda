"""``dpframe generate``: write random instances."""

import re
from pathlib import Path
from typing import Annotated

import dpframe
from dpframe.cli import options
from dpframe.cli.options import option
from dpframe.errors import InputError, blaming, unexpected
from dpframe.io.replacing import require_writable
from dpframe.runtime.writing import write_atomically


def generate(
    plugin: Annotated[str, option("The problem.", metavar="NAME")],
    folder: Annotated[Path, option("The folder to fill.", "--output", "-o", metavar="DIR")],
    distribution: Annotated[str | None, option("One that `dpframe plugins` lists.", metavar="NAME")] = None,
    nodes: Annotated[str, option("The size with the depot, or a range like 40:250.", metavar="N")] = "100",
    count: Annotated[int, option("How many instances.", metavar="N", min=1)] = 1,
    seed: Annotated[int, option("The same seed gives the same instances.", metavar="N", min=0)] = 0,
    load: options.Load = None,
    quiet: options.Quiet = False,
) -> None:
    """Write random instances of a problem."""
    import numpy as np

    from dpframe.cli.display.report import Meter
    from dpframe.io.tsplib.writer import format_instance
    from dpframe.model.data.formula import MAX_TABLE
    from dpframe.model.data.sections import sections_of

    match = re.fullmatch(r"(\d+)(?::(\d+))?", nodes)
    low, high = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    if not 2 <= low <= high <= MAX_TABLE:
        raise InputError(f"expected --nodes N or LOW:HIGH, between 2 and {MAX_TABLE:,}, got {nodes!r}")
    problem = options.registry(load).problem(plugin)
    if not problem.distributions:
        raise InputError(f"the plugin {plugin} has no instance generator")
    distribution = distribution or problem.distributions[0]
    if distribution not in problem.distributions:
        known = ", ".join(problem.distributions)
        raise InputError(f"expected one of {known} as --distribution for {plugin}, got {distribution!r}")
    require_writable(folder, folder=True)
    meter = Meter(count, quiet)
    with meter.running:
        for index in range(count):
            # A generator for each instance, so that a larger --count keeps the earlier ones.
            rng = np.random.default_rng([seed, index])
            with blaming(culprit := f"plugin {plugin}, generate"):
                instance = problem.generate(rng, int(rng.integers(low, high + 1)), distribution)
            if not isinstance(instance, dpframe.Instance):
                raise unexpected(culprit, "a dpframe.Instance", instance)
            name = f"{distribution}-{seed}-{index:05d}"
            path = folder / (name + (".tsp" if instance.demand is None and not instance.extras else ".vrp"))
            content = format_instance(instance.evolve(name=name, sections=sections_of(problem))).encode()
            if not path.exists():
                write_atomically(path, content)
            elif path.read_bytes() != content:  # Replacing it would falsify the label beside it.
                raise InputError("the file holds a different instance; choose another --seed or folder", path)
            meter.advance()
    print(f"{count:,} instances in {folder}")
