"""A solve must neither reseed nor advance any generator of the caller's."""

import random

import numba
import numpy as np
import torch

import dpframe

seed, draw = numba.njit(lambda value: np.random.seed(value)), numba.njit(lambda: np.random.random())


def draws(between):
    for reseed in (seed, random.seed, np.random.seed, torch.manual_seed):
        reseed(1)
    between()
    return draw(), random.random(), np.random.random(), torch.rand(1).item()


instance = dpframe.read("examples/instances/deliveries.vrp")
assert draws(lambda: None) == draws(lambda: dpframe.solve(instance, rounds=40, threads=1))
