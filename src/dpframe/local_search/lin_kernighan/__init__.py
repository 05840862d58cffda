"""Chained Lin-Kernighan search on a single tour."""
