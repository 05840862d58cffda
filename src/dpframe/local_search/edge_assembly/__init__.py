"""A population of single tours, bred by edge assembly crossover."""
