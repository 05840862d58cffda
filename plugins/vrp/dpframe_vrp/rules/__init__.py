"""The rules of ``Vrp``, in the order in which they take their turns on a leg."""

from dpframe_vrp.day import DayRule
from dpframe_vrp.rules.backhauls import Backhauls
from dpframe_vrp.rules.break_loads import BreakLoads
from dpframe_vrp.rules.breaks import Breaks
from dpframe_vrp.rules.departures import Departures
from dpframe_vrp.rules.driving import Driving
from dpframe_vrp.rules.duration import Duration
from dpframe_vrp.rules.lateness import Lateness
from dpframe_vrp.rules.limits import MaxDistance, MaxDriving, MaxStops
from dpframe_vrp.rules.loads import Loads
from dpframe_vrp.rules.pairs import Pairs
from dpframe_vrp.rules.releases import Holds, Releases
from dpframe_vrp.rules.reloads import Reloads
from dpframe_vrp.rules.skills import Skills
from dpframe_vrp.rules.tariffs import Tariffs
from dpframe_vrp.rules.timetable import Timetable

RULES: tuple[type[DayRule], ...] = (
    *(Driving, Tariffs, Skills, Loads, Backhauls, Pairs, Reloads, MaxDistance, MaxDriving, MaxStops),
    *(Departures, Holds, Timetable, Breaks, BreakLoads, Releases, Duration, Lateness),
)
