"""What all problems with capacitated vehicles share: the data, its validation, and their rules."""

import functools
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import ClassVar, Self

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe import Composite, Driving, InputError, Instance, MaxRoutes, Rule, as_table
from dpframe_cvrp import labellers
from dpframe_cvrp.rules import Capacity, MaxLength, TightFleet, exact


def _number(value: float | Tensor | None) -> float | None:
    """A plain number, or None for no limit."""
    number: float | None = None if value is None else as_table(value).item()
    return None if number == math.inf else number


@attrs.frozen(eq=False, repr=False, slots=False)
class FleetProblem(Composite):
    demand: Tensor = attrs.field(converter=as_table)
    capacity: float | None = attrs.field(converter=_number)
    vehicles: int | None = attrs.field(default=None, kw_only=True)
    max_length: float | None = attrs.field(default=None, kw_only=True, converter=_number)
    """Limit on a route's distance plus its service times."""
    service: Tensor = attrs.field(
        default=attrs.Factory(lambda self: self.distance.new_zeros(self.size), takes_self=True),
        kw_only=True,
        converter=as_table,
    )

    via_depot = True
    labellers: ClassVar = {"pyvrp": labellers.solve_with_pyvrp}
    _looks_ahead: ClassVar[bool] = False

    def __attrs_post_init__(self) -> None:
        for name, values in (("demand", self.demand), ("service", self.service)):
            if values.shape != (self.size,):
                raise InputError(f"expected {name} of shape ({self.size},), got {tuple(values.shape)}")
            if unfit := ((values < 0) | values.isinf()).nonzero()[:, 0].tolist():
                raise InputError(f"expected a finite {name} of at least 0, got {values[unfit[0]]:g} at node {unfit[0]}")
            if values[0] != 0:
                raise InputError(f"expected no {name} at the depot, got {values[0]:g}")
        if self.capacity is not None and self.capacity <= 0:
            raise InputError(f"expected a capacity above 0, got {self.capacity:g}")
        if self.vehicles is not None and (self.vehicles < 1 or self.vehicles % 1):
            raise InputError(f"expected a whole number of vehicles, at least 1, got {self.vehicles}")

    @classmethod
    def from_instance(cls, instance: Instance) -> Self:
        """A fleet needs no loads: without demands and a capacity, vehicles carry nothing."""
        if instance.demand is None and instance.capacity is None:
            instance = instance.evolve(demand=np.zeros(instance.size, np.int64), capacity=1)
        return super().from_instance(instance)

    @functools.cached_property
    def whole_loads(self) -> tuple[Tensor, int]:
        """Demands and capacity as integers of their greatest common unit."""
        demand = [exact(value) for value in self.demand.tolist()]
        total = max(sum(demand, Fraction()), Fraction(1))
        capacity = total if self.capacity is None else min(exact(self.capacity), total)
        scale = Fraction(math.lcm(*(value.denominator for value in demand)))
        scale /= math.gcd(*(int(value * scale) for value in demand)) or 1
        # A capacity below that unit must still count as at least one, and then hold no demand.
        scale = max(scale, 1 / capacity)
        # Too many digits for int64: round demands up, so that whatever fits here fits exactly too.
        scale = min(scale, 2**60 / max(total, capacity * self.size))
        whole = torch.tensor([math.ceil(value * scale) for value in demand], device=self.distance.device)
        return whole, max(int(whole.sum()) if capacity == total else math.floor(capacity * scale), 1)

    @functools.cached_property
    def limits_fleet(self) -> bool:
        return self.vehicles is not None and self.vehicles < self.size - 1

    @property
    def _must_carry_all(self) -> bool:
        """Whether every stop is served, without reloads. Another ``check`` may let a vehicle unload on the way."""
        plain = self.unserved_penalties() is None and len(self.move_kinds()) == 2
        return self._looks_ahead and plain and type(self).check is FleetProblem.check

    def variants(self) -> Iterable[Self]:
        """A limit on the fleet is left out where it cannot bind, which spares the search its look ahead."""
        limits = [None] if self.vehicles is None else [None, 1]
        return [attrs.evolve(each, vehicles=limit) for each in super().variants() for limit in limits]

    def rules(self) -> list[Rule]:
        directed = {"windows", "precedence", "travel_time"} & set(self.honours)
        vehicles = int(self.vehicles) if self.vehicles is not None and self.limits_fleet else None
        loads = Capacity(self.demand, self.capacity, self.whole_loads, vehicles)
        rules: list[Rule] = [Driving(self.distance, via_depot=True, symmetric=not directed), loads]
        if vehicles is not None:
            rules.append(TightFleet(vehicles, loads) if self._must_carry_all else MaxRoutes(vehicles))
        if self.max_length is not None:
            rules.append(MaxLength(self.distance, self.service.double(), self.max_length))
        return rules
