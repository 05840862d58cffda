"""How many wrong dominance rules the default ``dpframe check`` catches, and in how much CPU time."""

from __future__ import annotations

import argparse
import contextlib
import functools
import runpy
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import attrs
import hypothesis
from hypothesis import strategies as st

import dpframe
from common import options
from common.journal import Journal, Run
from common.page import Page
from common.report import number
from dpframe import Pareto, Problem, testing

STARTUP = time.process_time()
SIDES = ("lower", "higher", "equal")
SHIPPED = {"tsp": "Tsp", "cvrp": "Cvrp", "tsptw": "Tsptw", "vrptw": "Vrptw", "vrp": "Vrp"}
EXAMPLES = {"sop": "Sop", "orienteering": "Orienteering", "jobshop": "JobShop"}
PROBLEMS = (*SHIPPED, *EXAMPLES, "pdptw")
COMPARED = 300
"""Instances on which a survivor's optimum is compared with the original's."""

HARMLESS = {
    ("vrp", "collecting"): "It is true just where the trip has picked up goods for the depot, which `collected` shows.",
    ("orienteering", "cost"): "Moves cost nothing, so all rivals have the same cost.",
    ("jobshop", "cost"): "The makespan is the latest `free` at the end, which `ready` and `free` decide.",
}
"""By problem and name: why no mutant of that name can change an optimum."""


class Mutation(NamedTuple):
    """Takes ``name`` from one ``side`` of the rule, and puts it on another or on none."""

    name: str
    side: str
    to: str = ""

    def __str__(self) -> str:
        if self.name == "same_node":
            return "same_node=False"
        return f"{self.name}: {self.side} to {self.to}" if self.to else f"{self.name}: {self.side} dropped"

    def apply(self, rule: Pareto) -> Pareto:
        if self.name == "same_node":
            return attrs.evolve(rule, same_node=False)
        if self.name not in getattr(rule, self.side):
            return rule
        sides = {self.side: [name for name in getattr(rule, self.side) if name != self.name]}
        return attrs.evolve(rule, **sides, **({self.to: [*getattr(rule, self.to), self.name]} if self.to else {}))


def mutant(original: type[Problem], mutation: Mutation) -> type[Problem]:
    def dominance_rule(self: Problem) -> Pareto:
        return mutation.apply(original.dominance_rule(self))

    return type(original.__name__, (original,), {"dominance_rule": dominance_rule, "name": original.name})


def each_problem(cls: type[Problem], count: int, seed: int, visit: Callable[[Problem], object]) -> None:
    strategy = cls.testing_strategy()

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count, database=None, deadline=None, suppress_health_check=list(hypothesis.HealthCheck)
    )
    @hypothesis.given(st.deferred(lambda: testing.instances(cls) if strategy is None else strategy))
    def draw(subject: dpframe.Instance | Problem) -> None:
        try:
            problem = subject if isinstance(subject, Problem) else cls.from_instance(subject)
        except dpframe.InputError:
            hypothesis.reject()
        visit(problem)

    draw()


def mutations(cls: type[Problem], instances: int = 1000) -> list[Mutation]:
    """Of all the rules that the class states on so many instances."""
    rules: set[Pareto] = set()
    each_problem(cls, instances, 0, lambda problem: rules.add(problem.dominance_rule()))
    found = {Mutation("same_node", "") for rule in rules if rule.same_node}
    for side in SIDES:
        for name in (name for rule in rules for name in getattr(rule, side)):
            found |= {Mutation(name, side, to) for to in ("", "lower", "higher") if to != side}
    return sorted(found)


def load(name: str, instances: Path) -> type[Problem] | None:
    """None if its file is not there."""
    if name in SHIPPED:
        return getattr(__import__(f"dpframe_{name}"), SHIPPED[name])  # type: ignore[no-any-return]
    outside = instances.parent / "cases" / "plugins" / f"{name}.py"
    path = options.ROOT / "examples" / name / f"dpframe_{name}.py" if name in EXAMPLES else outside
    return runpy.run_path(str(path))[EXAMPLES.get(name, name.title())] if path.exists() else None


def timed(cls: type[Problem], checks: list[Callable[..., str]], seed: int) -> Run:
    start, lines = time.process_time(), []
    try:
        lines += [check(cls, seed=seed) for check in checks]
    except testing.Counterexample as failure:
        return {"caught": True, "seconds": time.process_time() - start, "report": str(failure)}
    return {"caught": False, "seconds": time.process_time() - start, "report": "\n".join(lines)}


def _optimum(problem: Problem) -> float | None:
    with contextlib.suppress(dpframe.Infeasible):
        return dpframe.solve(problem, beam_size=100_000, dense=True, policy="cost", engine="tensor").cost
    return None


def changed_optima(original: type[Problem], mutation: Mutation) -> Run:
    """By ``solve`` with a beam that holds everything, which shares no code with the dominance check."""
    counts = {"compared": 0, "changed": 0}

    def compare(problem: Problem) -> None:
        if mutation.apply(rule := problem.dominance_rule()) != rule:
            fields = {field.alias: getattr(problem, field.name) for field in attrs.fields(original) if field.init}
            ours, theirs = _optimum(problem), _optimum(mutant(original, mutation)(**fields))
            counts["compared"] += 1
            counts["changed"] += ours != theirs and (ours is None or theirs is None or abs(ours - theirs) > 1e-6)

    each_problem(original, COMPARED, 1, compare)
    return counts


def measure(name: str, arguments: argparse.Namespace, journal: Journal) -> None:
    if (original := load(name, arguments.instances)) is None:
        print(f"skipped {name}, whose file is missing")
        return
    key, seed = {"problem": name, "seed": arguments.seed}, arguments.seed
    # This compiles the policy's kernels, which are then kept.
    testing.check_hooks(original, seed=seed)
    # These two do not look at the rule, so they take as long on every mutant.
    before = functools.partial(timed, original, [testing.check_hooks, testing.check_solutions], seed)
    journal.once(key | {"part": "before"}, lambda: before() | {"startup": STARTUP})
    checks = [testing.check_dominance, testing.check_search]
    journal.once(key | {"part": "original"}, timed, original, checks, seed)
    for mutation in mutations(original):
        own = key | {"name": mutation.name, "mutation": str(mutation)}
        journal.once(own | {"part": "mutant"}, timed, mutant(original, mutation), checks, seed)
        if not journal.runs(**own, part="mutant")[0]["caught"]:
            journal.once(own | {"part": "survivor"}, changed_optima, original, mutation)


def write_report(journal: Journal, folder: Path, seed: int) -> None:
    page, rows = Page(folder, "performance"), []
    for name in PROBLEMS:
        runs = {part: journal.runs(problem=name, seed=seed, part=part) for part in ("before", "original", "mutant")}
        if runs["mutant"]:
            (before,), (original,) = runs["before"], runs["original"]
            shared = before["startup"] + before["seconds"]
            caught = [shared + run["seconds"] for run in runs["mutant"] if run["caught"]]
            verdict = "FAILS" if before["caught"] or original["caught"] else "passes"
            seconds = [number(pick(caught) if caught else None, 0) for pick in (statistics.median, max)]
            rows.append(
                [
                    name,
                    f"{len(caught)} of {len(runs['mutant'])}",
                    *seconds,
                    verdict,
                ]
            )
    page.table("mutants", ["problem", "caught", "median seconds", "most seconds", "the original"], rows)
    page.table(
        "survivors",
        ["problem", "mutant", "optima changed", "why it is sound"],
        (
            [
                run["problem"],
                f"`{run['mutation']}`",
                f"{run['changed']} of {run['compared']}",
                HARMLESS.get((run["problem"], run["name"]), "Not known"),
            ]
            for run in journal.runs(seed=seed, part="survivor")
        ),
    )
    page.write(journal.runs(seed=seed))


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--problems", PROBLEMS)
    parser.add_argument("--seed", type=int, default=0, help="for the checks")
    arguments = parser.parse_args()
    journal = Journal(arguments.output / "mutants.jsonl")
    try:
        for name in [] if arguments.report_only else arguments.problems:
            measure(name, arguments, journal)
    finally:
        write_report(journal, arguments.docs, arguments.seed)


if __name__ == "__main__":
    main()
