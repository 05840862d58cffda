"""The general vehicle-routing plugin."""

from dpframe import Problem, hookimpl
from dpframe.io import Reader
from dpframe_vrp.fleet import numbered
from dpframe_vrp.instances import with_records
from dpframe_vrp.li_lim import read_li_lim
from dpframe_vrp.pauses import fits_hours
from dpframe_vrp.problem import Vrp
from dpframe_vrp.records import Break, Depot, Stop, Vehicle
from dpframe_vrp.validation import MOST_UNITS

__all__ = ["MOST_UNITS", "Break", "Depot", "Stop", "Vehicle", "Vrp", "fits_hours", "numbered", "with_records"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Vrp]


@hookimpl
def dpframe_readers() -> list[Reader]:
    return [Reader("li-lim", read_li_lim, "a file in Li and Lim's format", rank=1)]
