"""Distances and travel times, from matrices or from coordinates."""
