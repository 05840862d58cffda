"""``dpframe verify``: check a solution file against its instance."""

import json
from typing import Annotated

import typer

from dpframe.batch.loader import Loader
from dpframe.cli import options
from dpframe.cli.display import output


def verify(
    instance: Annotated[str, typer.Argument(metavar="INSTANCE", help="An instance file, or - for stdin.")],
    solution: Annotated[str, typer.Argument(metavar="SOLUTION", help="A solution file, or -.")],
    loader: Loader,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Check a solution and recompute its cost. Exits with 1 if it breaks a rule or states another cost."""
    from dpframe.cli.commands.verdict import verdict
    from dpframe.cli.display.summary import describe_valid

    with output.results():
        record = verdict(loader, instance, solution)
    if as_json:
        print(json.dumps(record))
    elif record["status"] == "feasible":
        print(describe_valid(record))
    else:
        print(output.printable(f"{solution}: invalid: {record['message']}"))
    raise typer.Exit(output.SOLVED if record["status"] == "feasible" else output.UNSOLVED)
