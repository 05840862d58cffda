"""The main function of a script whose runs fall into named groups."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path

from common import lanes, options
from common.journal import Journal, Run

Jobs = Iterator[tuple[Run, Callable[[], Run]]]
"""The key of each run, and what measures it."""


def run(
    name: str,
    description: str | None,
    field: str,
    groups: Mapping[str, Callable[[Path], Jobs]],
    write_report: Callable[[Journal, Path], None],
    one_core: Collection[str] = (),
) -> None:
    """A run's ``field`` names its group, and the plural of that is the option that chooses groups. The runs of the
    groups in ``one_core`` go side by side, each on a core of its own."""
    parser = options.parser(description)
    options.add_selection(parser, f"--{field}s", groups)
    arguments = parser.parse_args()
    journal = Journal(arguments.output / f"{name}.jsonl")
    try:
        for group in [] if arguments.report_only else getattr(arguments, f"{field}s"):
            jobs = (({field: group} | key, measure) for key, measure in groups[group](arguments.instances))
            if group in one_core:
                lanes.run(journal, jobs)
            else:
                for key, measure in jobs:
                    journal.once(key, measure)
    finally:
        write_report(journal, arguments.docs)
