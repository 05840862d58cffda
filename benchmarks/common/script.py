"""The main function of a script whose runs fall into named groups."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from common import options
from common.journal import Journal, Run

Jobs = Iterator[tuple[Run, Callable[[], Run]]]
"""The key of each run, and what measures it."""


def run(
    name: str,
    description: str | None,
    field: str,
    groups: Mapping[str, Callable[[Path], Jobs]],
    write_report: Callable[[Journal, Path], None],
) -> None:
    """A run's ``field`` names its group, and the plural of that is the option that chooses groups."""
    parser = options.parser(description)
    options.add_selection(parser, f"--{field}s", groups)
    arguments = parser.parse_args()
    journal = Journal(arguments.output / f"{name}.jsonl")
    try:
        for group in [] if arguments.report_only else getattr(arguments, f"{field}s"):
            for key, measure in groups[group](arguments.instances):
                journal.once({field: group} | key, measure)
    finally:
        write_report(journal, arguments.docs)
