"""Improving a solution through the hooks, one part of it at a time."""
