"""For a plugin that keeps a clock of its own, as ``vrp`` and ``tsptw`` do. A rule on top of those needs none of it."""

from dpframe.model.rules.driven import Driven
from dpframe.model.rules.rule import Measure
from dpframe.model.rules.rulebook import measure_of
from dpframe.model.state import with_values
from dpframe.model.timing.clock import Aide, Clock, Forecast, Headroom, Use, setting_out
from dpframe.model.timing.schedule import Delays, Schedule, Times, Visit, exceeds, tidy
from dpframe.model.timing.trends import UNKNOWN, Trend, Trends

__all__ = [
    "UNKNOWN",
    "Aide",
    "Clock",
    "Delays",
    "Driven",
    "Forecast",
    "Headroom",
    "Measure",
    "Schedule",
    "Times",
    "Trend",
    "Trends",
    "Use",
    "Visit",
    "exceeds",
    "measure_of",
    "setting_out",
    "tidy",
    "with_values",
]
