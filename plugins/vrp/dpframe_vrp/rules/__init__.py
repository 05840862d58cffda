"""The rules of ``Vrp``, in the order in which they take their turns on a leg, and other people's among them."""

from collections.abc import Iterable, Sequence

import attrs

from dpframe import InputError, Rule, Step
from dpframe.timing import Aide, Forecast, Use
from dpframe_vrp.clock import Stays
from dpframe_vrp.day import ClockUses, Day, DayRule
from dpframe_vrp.rules.backhauls import Backhauls
from dpframe_vrp.rules.break_loads import BreakLoads
from dpframe_vrp.rules.breaks import Breaks
from dpframe_vrp.rules.departures import Departures
from dpframe_vrp.rules.duration import Duration
from dpframe_vrp.rules.lateness import Lateness
from dpframe_vrp.rules.limits import MaxDistance, MaxDriving, MaxStops
from dpframe_vrp.rules.loads import Loads
from dpframe_vrp.rules.mileage import Mileage
from dpframe_vrp.rules.pairs import Pairs
from dpframe_vrp.rules.releases import Holds, Releases
from dpframe_vrp.rules.reloads import Reloads
from dpframe_vrp.rules.skills import Skills
from dpframe_vrp.rules.tariffs import Tariffs
from dpframe_vrp.rules.timetable import Timetable
from dpframe_vrp.rules.timing import Timing, Untimed

_SETTING_OUT = (Departures, Holds)
_CLOCKS = (Untimed, Timetable, Breaks, BreakLoads)
_MEASURING = (Releases, Duration, Lateness)
RULES: tuple[type[DayRule], ...] = (
    *(Mileage, Tariffs, Skills, Loads, Backhauls, Pairs, Reloads, MaxDistance, MaxDriving, MaxStops),
    *(*_SETTING_OUT, *_CLOCKS, *_MEASURING),
)


def rules_of(day: Day, classes: Iterable[type[DayRule]] = RULES) -> list[Rule]:
    return [cls(day, _arranged) if issubclass(cls, Timing) else cls(day) for cls in classes if cls.needed(day)]


def _arranged(day: Day, rules: Sequence[Rule], uses: Sequence[Use]) -> Sequence[Rule]:
    """The rules on time are made anew, around all others: those that set out first, and those that measure last."""
    if day.takes_breaks:
        _refuse_beside_breaks(uses)
    place = next(place for place, rule in enumerate(rules) if isinstance(rule, Timing))
    delaying = [use for use in uses if use.delays]
    if not delaying and not (isinstance(rules[place], Untimed) and any(use.needs_clock for use in uses)):
        return rules
    erratic = any(use.varies or "feasible_actions" in use.delays for use in delaying)
    at_the_end = erratic or any("end_route" in use.delays for use in delaying)
    day = attrs.evolve(day, uses=ClockUses(True, bool(delaying) and not erratic, erratic, at_the_end))
    early, late = (
        [rule for rule in side if not isinstance(rule, _SETTING_OUT + _MEASURING)]
        for side in (rules[:place], rules[place + 1 :])
    )
    forecast = [Forecast(early, late, Stays(day).at)] if day.uses.foreseen else []
    if day.takes_breaks:
        # What the rules add to ``time`` is taken back, since ``Breaks`` adds it to each of its clocks.
        return [*forecast, *early, *late, Aide(lambda _, leg: Step(time=leg.before.time)), *rules_of(day, _CLOCKS)]
    clock = Timetable(day, _arranged)
    ending = [Aide(end_route=clock.ends_in_time)] if at_the_end else []
    return [*forecast, *rules_of(day, _SETTING_OUT), *early, clock, *late, *ending, *rules_of(day, _MEASURING)]


def _refuse_beside_breaks(uses: Sequence[Use]) -> None:
    """Such a day has a clock for each number of breaks taken, so there is no one time to read."""
    for use in uses:
        readings = use.names & {"start", "spent", "deadline"} - use.variables.keys()
        if use.reads or use.varies or use.states_lags or readings or use.delays - {"drive"}:
            raise InputError(
                f"a vehicle's breaks cannot be honoured beside the rule {type(use.rule).__name__}, which does more "
                "with the clock than add to it on a leg; give the vehicle a rest instead"
            )
