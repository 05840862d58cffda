"""Whether the cost that a solution file states is that of its routes, as some program would have printed it."""

import decimal
import itertools
import math

import numpy as np

from dpframe.io.distances import scale_of
from dpframe.model.data.instance import Array, Instance
from dpframe.model.result import Routes


def agrees(stated: float, cost: float, instance: Instance, routes: Routes) -> bool:
    """Whether ``stated`` is ``cost``, or a sum of it in single precision, rounded or cut to the decimals it has."""
    exponent = decimal.Decimal(str(stated)).normalize().as_tuple().exponent
    if not isinstance(exponent, int):
        return False
    step = 10.0 ** min(exponent, 0)

    def shows(value: float, slack: float = 0) -> bool:
        return -step / 2 - slack <= value - stated < step * (1 - 1e-6) + slack

    if shows(cost) or (step < 1 and math.isclose(stated, cost, rel_tol=1e-9)):
        return True
    if not routes:
        return False
    legs = [instance.table("distance")[route[:-1], route[1:]].astype(np.float64) for route in routes]
    lengths = np.concatenate(legs)
    # Whole numbers add up without error, so a whole cost is right or wrong.
    if cost % 1 == 0 and _are_multiples(lengths, 1):
        return False
    errors = _single_precision_errors(legs) if math.isclose(math.fsum(lengths), cost) else []
    if step == 1 or _are_multiples(lengths, step):
        # These decimals could have been exactly right, so only a sum that we can repeat excuses them.
        return any(abs(cost + error - stated) <= step / 2 for error in errors)
    # In another order the errors differ. They add up like a random walk, on top of the drift that equal legs cause.
    walk = math.sqrt(len(lengths)) * float(np.finfo(np.float32).eps) * abs(cost)
    return shows(cost, walk + max(map(abs, errors), default=0))


def in_other_unit(stated: float | None, cost: float, instance: Instance) -> str:
    """A notice if the stated cost is right, but in another unit."""
    scale = scale_of(instance.rounding)
    # Solvers that need whole numbers count so.
    if stated is not None and scale > 1 and stated % 1 == 0 and abs(cost * scale - stated) < 0.01:
        return f"the stated cost counts the steps of the rounding {instance.rounding}"
    if stated and instance.kind == "HFVRP" and abs(cost - 100 * stated) <= 0.5 + 1e-12 * abs(cost):
        return "the stated cost is divided by 100, as in papers on mixed fleets"
    return ""


def _are_multiples(lengths: Array, step: float) -> bool:
    steps = lengths[np.isfinite(lengths)] / step
    return bool(np.allclose(steps, steps.round(), rtol=1e-14, atol=1e-9))


def _single_precision_errors(legs: list[Array]) -> list[float]:
    """How far the total is off if it is summed in single precision leg by leg, or route by route."""
    exact = math.fsum(itertools.chain(*legs))
    if not exact < 1e30:
        return []
    by_route = np.array([route.astype(np.float32).cumsum()[-1] for route in legs])
    by_leg = np.concatenate(legs).astype(np.float32).cumsum()[-1]
    totals = [np.float32(exact), by_leg, by_route.cumsum()[-1], by_route.sum(dtype=np.float64)]
    return [float(total) - exact for total in totals]
