"""The route relaxation for a resource like a load, to which each stop adds its own amount."""

from collections.abc import Sequence

import attrs
import numpy as np

from dpframe.guidance.prices.pricing import Blend, Pricing
from dpframe.guidance.prices.relaxation import Network, relax, resolution
from dpframe.guidance.prices.tabulation import radius_of, rate_of
from dpframe.model.data.instance import Array

NEIGHBOURS = 10
COLUMNS = 512
TEMPERATURE = 0.2
WEIGHTS = Blend(cost=0.9, potential=3.5, share=0.12, power=0.5, depot_heat=0.38, depot_edges=0.72, finish=0.96)
WITHOUT_MODEL = WEIGHTS._replace(share=0.6, with_model=WEIGHTS)
"""Where no model suits, the relaxation knows more than the heatmap."""
WASTE = 0.6
"""What an empty vehicle's worth of wasted room costs, in mean distances from the depot."""
Fleet = tuple[Array, int, int, float]
"""A group's lengths of arcs, its level when empty, its capacity and its number of vehicles."""


def whole_units(amounts: Array, capacities: Array) -> tuple[Array, Array, float]:
    """Both as integers of the amounts' greatest common unit, or else of a fine one, and that unit."""
    unit = float(capacities.max()) / 2**24
    for scale in 10.0 ** np.arange(7):
        scaled = amounts * scale
        if scaled.max() < 2**53 and np.allclose(scaled, np.rint(scaled), rtol=2e-7, atol=0):
            unit = int(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / scale
            break
    room = np.floor(capacities / unit + 1e-3).clip(1, 2**60)
    return np.rint(amounts / unit).clip(0, 2**60).astype(np.int64), room.astype(np.int64), unit


def _buckets(share: Array, capacity: int, nodes: int) -> tuple[Array, int]:
    """Each demand in whole buckets, at least one, and the buckets in a vehicle.

    Long routes need finer buckets, and large instances cannot afford them.
    """
    stops = 1 / max(share[1:].mean(), 1e-9)
    levels = int(np.clip(6 * stops, 64, 160) * resolution(nodes))
    if capacity <= 1.25 * levels and share[1:].all():
        return np.rint(share * capacity).astype(np.int64), capacity
    use = np.maximum(np.rint(share * levels), 1).astype(np.int64)
    use[0] = 0
    # Rounding changed the total demand; stretch the vehicle to match.
    return use, int(np.clip(round(use.sum() / max(share.sum(), 1e-9)), use.max(), 1.5 * levels))


def _guess(
    origins: Array, targets: Array, network: Network, use: Array, networks: Sequence[Network], local: Array
) -> Array:
    """A stop's own edges, and its share of the way there and back, in these vehicles."""
    direct, least = (origins != 0) & (targets != 0), np.min([each.lengths for each in networks], axis=0)
    rate = rate_of(network.lengths[direct], least[direct])
    radius = radius_of(origins, targets, network.lengths, len(use))
    guess = 0.6 * local * rate + 2 * radius * use / network.levels
    return np.asarray(guess if len(networks) == 1 else np.where(radius > 0, guess, guess.max()))


def price_loads(
    arcs: tuple[Array, Array], fleets: Sequence[Fleet], demand: Array, local: Array, radius: Array, ceiling: Array
) -> Pricing:
    """In typical edges and whole units of load."""
    (origins, targets), size, networks, uses, shares = arcs, len(demand), [], [], []
    for lengths, _, capacity, vehicles in fleets:
        shares.append(np.minimum(demand / capacity, 1.0))
        use, levels = _buckets(shares[-1], capacity, size * len(fleets))
        uses.append(use)
        earliest, latest = np.zeros_like(targets), np.full_like(targets, levels)
        networks.append(Network(lengths, use[targets], earliest, latest, levels, vehicles))
    largest = int(np.argmax([fleet[2] for fleet in fleets]))
    guess = np.min([_guess(origins, targets, *each, networks, local) for each in zip(networks, uses, strict=True)], 0)
    relaxed = relax(origins, targets, networks, guess, ceiling, TEMPERATURE)

    full = max(empty + capacity for _, empty, capacity, _ in fleets)
    shift, prices, tables = (full // COLUMNS).bit_length(), relaxed.prices, []
    middles = np.arange((full >> shift) + 1) * 2.0**shift + (2.0**shift - 1) / 2
    parts = (relaxed.visits + 1e-9) / (relaxed.visits + 1e-9).sum(axis=0)
    for index, (lengths, empty, capacity, _) in enumerate(fleets):
        # No route reaches a node with less than its own demand, and a forbidden way home has no finite cost.
        home = lengths.max(initial=0, where=(targets == 0) & np.isfinite(lengths)) if len(fleets) > 1 else 0
        levels = networks[index].levels
        finish = np.minimum(relaxed.finish[index, :, : levels + 1], 2 * max(radius.max(), home) + 1)
        # The prices pay for whole buckets; correct them to the true demands at the rate at which room loses value.
        prices += parts[index] * (finish[:, -1] - finish[:, 0]) * (shares[index] - uses[index] / levels)
        loads = (middles - empty).clip(0, capacity + 2.0**shift) * levels / capacity
        below = np.minimum(loads.astype(np.int64), levels - 1)
        tables.append(finish[:, below] + (finish[:, below + 1] - finish[:, below]) * (loads - below))
        tables[-1][0] = 0
    capacity, share = fleets[largest][2], shares[largest]
    return attrs.evolve(
        relaxed,
        weights=WEIGHTS,
        prices=np.minimum(prices, ceiling),
        finish=np.array(tables),
        gain=0.5**shift,
        full=full * 0.5**shift,
        # Half a unit keeps the noise of fractional loads from tipping it.
        spare=(-int(demand.sum()) % capacity + 0.5) * 0.5**shift,
        waste=WASTE * float(radius.mean()) / capacity * 2**shift if np.isinf(ceiling).all() else 0.0,
        # A tight fleet is easier to fill if the small demands are left for last.
        priority=0.5 * share / max(share.mean(), 1e-9),
    )
