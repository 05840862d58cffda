"""The rules of ``Vrp``, in the order in which they take their turns on a leg, and other people's among them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import cast

import attrs

from dpframe import InputError, RouteRule, Rule
from dpframe.timing import Aide, Forecast, Headroom, Use, setting_out
from dpframe_vrp.clock import Stays
from dpframe_vrp.day import ClockUses, Day, DayRule
from dpframe_vrp.rules.backhauls import Backhauls, is_backhaul
from dpframe_vrp.rules.break_loads import BreakLoads
from dpframe_vrp.rules.breaks import Breaks, limited_units
from dpframe_vrp.rules.costs import Mileage, Tariffs
from dpframe_vrp.rules.deliveries import Deliveries
from dpframe_vrp.rules.departures import Departures
from dpframe_vrp.rules.duration import Duration
from dpframe_vrp.rules.lateness import Lateness
from dpframe_vrp.rules.limits import MaxDistance, MaxDriving, MaxStops
from dpframe_vrp.rules.loads import Loads
from dpframe_vrp.rules.pairs import Pairs
from dpframe_vrp.rules.releases import Holds, Releases
from dpframe_vrp.rules.reloads import Reloads
from dpframe_vrp.rules.skills import Skills
from dpframe_vrp.rules.timetable import Timetable
from dpframe_vrp.rules.timing import Timing, Untimed

_SETTING_OUT = (Departures, Holds)
_CLOCKS = (Untimed, Timetable, Breaks, BreakLoads)
_MEASURING = (Releases, Duration, Lateness)
RULES: dict[type[DayRule], Callable[[Day], bool]] = {
    Mileage: lambda day: True,
    Tariffs: lambda day: any(v.driving_cost or v.service_cost or v.arc_cost is not None for v in day.vehicles),
    Skills: lambda day: any(s.skills for s in day.stops.values()) or any(v.allowed is not None for v in day.vehicles),
    Loads: lambda day: day.cargo[0].shape[1] > 0,
    Backhauls: lambda day: day.backhauls != "mixed" and any(map(is_backhaul, day.stops.values())),
    Pairs: lambda day: any(stop.deliver_at is not None for stop in day.stops.values()),
    Reloads: lambda day: any(choice.reload is not None for choice in day.choices),
    MaxDistance: lambda day: any(vehicle.max_distance < math.inf for vehicle in day.vehicles),
    MaxDriving: lambda day: any(vehicle.max_driving < math.inf for vehicle in day.vehicles),
    MaxStops: lambda day: any(vehicle.max_stops is not None for vehicle in day.vehicles),
    Departures: lambda day: day.lists_departures,
    Holds: lambda day: day.has_releases and not day.lists_departures,
    Untimed: lambda day: not day.takes_breaks and not _limits_time(day),
    Timetable: lambda day: not day.takes_breaks and _limits_time(day),
    Breaks: lambda day: day.takes_breaks and not _limits_deliveries(day),
    BreakLoads: lambda day: day.takes_breaks and _limits_deliveries(day),
    Releases: lambda day: day.has_releases,
    Duration: lambda day: day.is_measured,
    Lateness: lambda day: day.charges_lateness,
}
"""With whether a day needs each."""
_FIELDS: dict[type[DayRule], tuple[str, ...]] = {
    Tariffs: ("driving_cost", "service_cost", "arc_cost"),
    Skills: ("skills", "allowed"),
    MaxDistance: ("max_distance",),
    MaxDriving: ("max_driving",),
    MaxStops: ("max_stops",),
}
"""A day also gets a rule if one of these is ``stated``."""


def rules_of(day: Day, classes: Iterable[type[DayRule]] = RULES) -> list[Rule]:
    needed = (cls for cls in classes if day.stated.intersection(_FIELDS.get(cls, ())) or RULES[cls](day))
    return [cls(day, _arranged) if issubclass(cls, Timing) else cls(day) for cls in needed]


def _limits_deliveries(day: Day) -> bool:
    """Whether a break's ``max_load`` does."""
    units = limited_units(day)
    return bool(units) and ("delivery" in day.stated or bool(day.cargo[0][:, units].any()))


def _limits_time(day: Day) -> bool:
    limited = day.is_measured or any(v.hours[1] < math.inf or v.rest for v in day.vehicles)
    limited = limited or not day.stated.isdisjoint(("windows", "hours"))
    return day.uses.clock or limited or any(stop.windows or stop.release for stop in day.stops.values())


def _arranged(day: Day, rules: Sequence[Rule], uses: Sequence[Use]) -> Sequence[Rule]:
    if day.cargo[0].any():
        rules = _preceded(rules, {id(use.rule): Deliveries(day, use, uses) for use in uses if "load" in use.measures})
    if not any(use.delays or use.states_lags or use.looks for use in uses):
        return rules
    if day.takes_breaks:
        _refuse_beside_breaks(uses)
    delays = {hook for use in uses for hook in use.delays} - {"start_route"}
    erratic = "feasible_actions" in delays or any(use.varies for use in uses)
    foreseen, at_the_end = bool(delays) and not erratic, erratic or "end_route" in delays
    day = attrs.evolve(day, uses=ClockUses(True, foreseen, erratic, at_the_end, any(use.hastens for use in uses)))
    # Only where the search counts on other times than the earliest must it know how late the rules let them be.
    is_moved = day.takes_breaks or ((day.is_measured or day.has_releases) and not day.lists_departures)
    capping = [use for use in uses if is_moved and use.has_headroom]
    day = attrs.evolve(day, uses=day.uses._replace(weighed=any(use.weighs for use in capping)))
    return _around(day, rules, uses, capping)


def _around(day: Day, rules: Sequence[Rule], uses: Sequence[Use], capping: Sequence[Use]) -> list[Rule]:
    """The rules on time are made anew, around all others: those that set out first, and those that measure last."""
    place = next(place for place, rule in enumerate(rules) if isinstance(rule, Timing))
    early, late = (
        [rule for rule in side if not isinstance(rule, _SETTING_OUT + _MEASURING)]
        for side in (rules[:place], rules[place + 1 :])
    )
    clock = cast("Timetable | Breaks", rules_of(day, _CLOCKS)[0])
    first = [Forecast(early, late, Stays(day).at)] if day.uses.foreseen else []
    last = setting_out(clock, uses, ["time", clock.unrested] if isinstance(clock, Breaks) else ["time"])
    if capping:
        late = _preceded(late, {id(use.rule): Headroom(cast("RouteRule", use.rule)) for use in capping})
        last.append(Aide(drive=clock.capped, notes=clock.notes))
    if day.uses.at_the_end or day.takes_breaks:
        last.append(Aide(end_route=clock.ends_in_time))
    measuring = rules_of(day, [type(rule) for rule in rules if isinstance(rule, _MEASURING)])
    return [*first, *rules_of(day, _SETTING_OUT), *early, clock, *late, *last, *measuring]


def _preceded(rules: Sequence[Rule], aides: Mapping[int, Rule]) -> list[Rule]:
    """``aides`` are by the id of their rules."""
    return [each for rule in rules for each in (aides.get(id(rule)), rule) if each is not None]


def _refuse_beside_breaks(uses: Sequence[Use]) -> None:
    """Such a day has a clock for each number of breaks taken, and all must get the same delay."""
    for use in uses:
        readings = use.names & {"spent", "deadline"} - use.variables.keys()
        if use.varies or use.states_lags or readings or "feasible_actions" in use.delays:
            raise InputError(
                f"a vehicle's breaks cannot be honoured beside the rule {type(use.rule).__name__}, which does more "
                "with the clock than read time or start, or add to it on a route; give the vehicle a rest instead"
            )
