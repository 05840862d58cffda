"""The scoring policies that suit any problem. A custom policy can start from one with ``attrs.evolve``."""

from dpframe.guidance.builtin import cost, heat, heat_potential, priced
from dpframe.guidance.prices.pricing import blend
from dpframe.local_search.sequence.policy import ordered

__all__ = ["blend", "cost", "heat", "heat_potential", "ordered", "priced"]
