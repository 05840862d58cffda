"""The writer of plans as CSV, and the naming of orders and vehicles in every saved plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dpframe.io import Naming, Writer

if TYPE_CHECKING:
    from dpframe import Instance, Result
    from dpframe.io import Label, Listing, Moves


class LastingNames(Naming):
    """Names that outlast the order of a table's rows, and a spreadsheet's way with ids."""

    def nodes(self, instance: Instance) -> list[Label]:
        from dpframe_planner.plans.labels import saved_labels

        return saved_labels(instance)

    def vehicles(self, instance: Instance) -> dict[int, Label]:
        from dpframe_planner.plans.labels import saved_vehicles

        return saved_vehicles(instance)

    def times(self, instance: Instance, result: Result) -> dict[str, list[list[str | None]]]:
        from dpframe_planner.plans.times import spelled_times

        return spelled_times(instance, result) if instance.clock else {}

    def matched(self, listing: Listing, instance: Instance, moves: Moves, *, as_start: bool) -> Listing:
        from dpframe_planner.plans.matching import matched

        return matched(listing, instance, moves, as_start=as_start)


_CSV = "dpframe_planner.plans.plan_csv"
CSV = Writer("csv", f"{_CSV}:write_csv", ".csv", recognise=f"{_CSV}:is_table_of_routes", read=f"{_CSV}:read_csv")
