"""Searches made of DP passes: one pass at a given beam size, or anytime search."""

from dpframe.search.solver import solve

__all__ = ["solve"]
