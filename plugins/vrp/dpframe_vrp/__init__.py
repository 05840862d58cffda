"""The general vehicle-routing plugin."""

from dpframe import Problem, hookimpl
from dpframe_vrp.instances import with_records
from dpframe_vrp.pauses import fits_hours
from dpframe_vrp.problem import Vrp
from dpframe_vrp.records import Break, Depot, Stop, Vehicle

__all__ = ["Break", "Depot", "Stop", "Vehicle", "Vrp", "fits_hours", "with_records"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Vrp]
