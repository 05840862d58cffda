"""The writer of plans as CSV, and the naming of orders and vehicles in every saved plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dpframe.io import File, Naming, Writer

if TYPE_CHECKING:
    from dpframe import Instance, Text
    from dpframe.io import Label, Listing, Moves, Solution


def _write(solution: Solution) -> str:
    from dpframe_planner.plans.plan_csv import format_csv

    result = solution.result
    return format_csv(solution.instance, result.routes, result.details, solution.moves, solution.reasons)


def _read(text: Text, instance: Instance, moves: Moves) -> Listing | None:
    from dpframe_planner.plans.plan_csv import read_csv

    return read_csv(text, instance, moves)


def _recognise(file: File) -> bool:
    from dpframe_planner.plans.plan_csv import is_table_of_routes

    return is_table_of_routes(file.text)


class LastingNames(Naming):
    """Names that outlast the order of a table's rows, and a spreadsheet's way with ids."""

    def nodes(self, instance: Instance) -> list[Label]:
        from dpframe_planner.plans.labels import saved_labels

        return saved_labels(instance)

    def vehicles(self, instance: Instance) -> dict[int, Label]:
        from dpframe_planner.plans.labels import saved_vehicles

        return saved_vehicles(instance)

    def matched(self, listing: Listing, instance: Instance, moves: Moves, *, as_start: bool) -> Listing:
        from dpframe_planner.plans.matching import matched

        return matched(listing, instance, moves, as_start=as_start)


CSV = Writer("csv", _write, ".csv", recognise=_recognise, read=_read)
