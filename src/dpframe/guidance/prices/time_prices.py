"""The route relaxation for a resource like time: its use depends on the arc, and stops may have windows."""

import attrs
import numpy as np

from dpframe.guidance.prices.pricing import Blend, Pricing
from dpframe.guidance.prices.relaxation import Network, relax, resolution
from dpframe.guidance.prices.resources import Profile
from dpframe.guidance.prices.tabulation import Group, Tabulation

NEIGHBOURS = 14
LEVELS = 160
KNOTS = 9
"""A cost that depends on the level is asked for at so many, and interpolated."""
TEMPERATURE = 0.3
_WITHOUT_MODEL = Blend(cost=0.75, potential=1.6, share=0.75, power=0.85, depot_heat=0.33)
WEIGHTS = _WITHOUT_MODEL._replace(with_model=_WITHOUT_MODEL._replace(share=0.08, power=0.5, depot_edges=0.3, scale=1.4))


def neighbours(size: int) -> int:
    return max(round(NEIGHBOURS * resolution(size)), 8)


def _network(table: Tabulation, group: Group, profile: Profile, low: float, tick: float, levels: int) -> Network:
    """A move is taken to lead to max(level + use, earliest), which its first and last feasible levels settle."""
    out, back, count = table.origins == 0, table.targets == 0, len(table.origins)
    rows = np.flatnonzero(np.isfinite(group.lengths) & ~out)
    batch, lows = group.batch.rows(rows), np.full(len(rows), profile.low[group.members].min())
    last = batch.highest(lows, np.full(len(rows), profile.limit[group.members].max()), 2, levels.bit_length() + 1)
    early, late = batch.at(lows), batch.at(last)
    soonest, latest = (np.nan_to_num((profile.resource.level(answer.after) - low) / tick) for answer in (early, late))
    leaving = (last - low) / tick

    use, earliest, limit = np.ones(count), np.zeros(count), np.full(count, float(levels))
    use[rows] = np.rint(np.minimum(latest - leaving, soonest - (lows - low) / tick)).clip(1, levels + 1)
    earliest[rows], limit[rows] = np.floor(soonest), np.ceil(latest)
    use[out], earliest[out] = 0, np.rint((group.first[table.targets[out]] - low) / tick)
    # A tick of grace at the end makes up for rounding along the way.
    use[back], earliest[back], limit[rows[back[rows]]] = 0, 0, np.ceil(leaving[back[rows]]) + 1
    steps = use.astype(np.int64), earliest.clip(0, levels).astype(np.int64), limit.clip(0, levels).astype(np.int64)
    network = Network(group.lengths, *steps, levels, group.vehicles)
    if np.allclose(early.cost, late.cost, rtol=1e-6, atol=0):
        return network

    costs = np.array([batch.at(lows + part * (last - lows)).cost for part in np.linspace(0, 1, KNOTS)])
    costs = np.nan_to_num((costs - early.cost) / table.unit, posinf=0, neginf=0)
    surcharge, arcs = np.zeros((levels + 1, count)), np.arange(len(rows))
    for level in range(levels + 1):
        place = (KNOTS - 1) * ((low + level * tick - lows) / np.maximum(last - lows, tick)).clip(0, 1)
        knot = np.minimum(place.astype(np.int64), KNOTS - 2)
        surcharge[level, rows] = costs[knot, arcs] + (costs[knot + 1, arcs] - costs[knot, arcs]) * (place - knot)
    return network._replace(surcharge=surcharge)


def price_times(table: Tabulation, profile: Profile) -> Pricing:
    levels = round(LEVELS * resolution(len(table.local) * len(table.groups)))
    low, radius = float(profile.low.min()), table.radius
    tick = (float(profile.limit.max()) - low) / levels
    networks = [_network(table, group, profile, low, tick, levels) for group in table.groups]
    guess = 0.6 + 2 * radius / max(profile.stops, 1)
    relaxed = relax(table.origins, table.targets, networks, guess, table.ceiling, TEMPERATURE)
    for finish, group in zip(relaxed.finish, table.groups, strict=True):
        # Where the relaxation finds no way home, rounding may be to blame, so the direct one is charged for twice.
        back = (table.targets == 0) & np.isfinite(group.lengths)
        most = np.full(len(radius), 2 * group.lengths[back].max(initial=0))
        most[table.origins[back]] = 2 * group.lengths[back].clip(0)
        np.minimum(finish, np.maximum(most, 2 * radius)[:, None] + 1, out=finish)
    low, gain = low - tick / 2, 1 / tick
    return attrs.evolve(relaxed, unit=table.unit, weights=WEIGHTS, low=low, gain=gain, full=levels, waste=None)
