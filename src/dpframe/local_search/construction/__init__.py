"""Heuristics that build or complete a first plan."""
