"""A part of the incumbent, solved afresh by a pass of restricted DP."""
