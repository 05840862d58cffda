"""The table of stops: what its columns mean, its loads, and which row is the depot."""
