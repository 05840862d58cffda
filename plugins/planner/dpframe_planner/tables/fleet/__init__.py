"""The table of vehicles, their depots, and which stops each may serve."""
