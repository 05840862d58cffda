"""The soft route relaxation against a list of all its routes."""

import math

import numpy as np
import pytest

from dpframe.guidance.prices.relaxation import Network, relax

SIZE, LEVELS, TEMPERATURE = 5, 9, 0.5
ORIGINS, TARGETS = np.nonzero(~np.eye(SIZE, dtype=bool))
REQUIRED = np.full(SIZE, np.inf)


def network(seed, *, windows=False, vehicles=math.inf):
    rng = np.random.default_rng(seed)
    use = rng.integers(2, 4, len(TARGETS)) * (TARGETS != 0)
    opens = rng.integers(0, 6, SIZE) * (np.arange(SIZE) != 0) * windows
    closes = np.where(windows & (np.arange(SIZE) != 0), opens + 4, LEVELS)
    return Network(1 + 2 * rng.random(len(TARGETS)), use, opens[TARGETS], closes[TARGETS], LEVELS, vehicles)


def routes(net, arcs=(), level=0):
    """Each as its arcs."""
    for arc in np.flatnonzero((TARGETS[arcs[-1]] if arcs else 0) == ORIGINS):
        after = max(level + net.use[arc], net.earliest[arc])
        if after <= net.latest[arc] and not (arcs and 0 != TARGETS[arc] == ORIGINS[arcs[-1]]):
            yield from routes(net, (*arcs, arc), after) if TARGETS[arc] else [[*arcs, arc]]


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_under_its_prices_the_weights_of_all_routes_cover_each_stop_once(seed, windows):
    net = network(seed, windows=windows)
    relaxed, usage = relax(ORIGINS, TARGETS, [net], np.ones(SIZE), REQUIRED, TEMPERATURE), np.zeros(len(TARGETS))
    for arcs in routes(net):
        np.add.at(usage, arcs, math.exp((relaxed.prices[TARGETS[arcs]] - net.lengths[arcs]).sum() / TEMPERATURE))
    np.testing.assert_allclose(relaxed.usage, np.minimum(usage, 1), atol=1e-9)
    np.testing.assert_allclose(np.bincount(TARGETS, usage)[1:], 1, atol=0.02)


def test_a_stop_whose_price_reaches_its_penalty_is_visited_less():
    ceiling = np.array([np.inf, 0.2, np.inf, np.inf, np.inf])
    relaxed = relax(ORIGINS, TARGETS, [network(0)], np.ones(SIZE), ceiling, TEMPERATURE)
    assert relaxed.prices[1] == pytest.approx(0.2)
    assert relaxed.visits[0, 1] < 0.5 < 0.95 < relaxed.visits[0, 2:].min()


def test_the_price_of_a_scarce_vehicle_keeps_its_routes_to_its_number():
    cheap = network(0, vehicles=0.5)
    dear = network(0)._replace(lengths=cheap.lengths + 1)
    relaxed = relax(ORIGINS, TARGETS, [cheap, dear], np.ones(SIZE), REQUIRED, TEMPERATURE)
    assert relaxed.vehicle_price[0] > relaxed.vehicle_price[1] == 0
    assert relaxed.visits[0, 0] == pytest.approx(0.5, abs=0.05)
