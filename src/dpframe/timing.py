"""For a plugin that keeps a clock of its own, as ``vrp`` and ``tsptw`` do. A rule on top of those needs none of it."""

from dpframe.model.rules.driven import Driven
from dpframe.model.rules.rule import Measure
from dpframe.model.rules.rulebook import measure_of
from dpframe.model.timing.clock import Aide, Clock, Forecast, Use
from dpframe.model.timing.schedule import Delays, Schedule, Times, Visit, exceeds, tidy

__all__ = [
    "Aide",
    "Clock",
    "Delays",
    "Driven",
    "Forecast",
    "Measure",
    "Schedule",
    "Times",
    "Use",
    "Visit",
    "exceeds",
    "measure_of",
    "tidy",
]
