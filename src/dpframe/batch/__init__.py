"""Work on many instance files: in this process, in several, or on a Dask cluster. Only workers import torch."""

COLLECT_AFTER = 100_000
"""New objects. Importing torch makes a million lasting ones, which the collector would scan again and again."""
