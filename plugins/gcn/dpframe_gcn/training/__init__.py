"""Fitting a network to solved instances: its heatmap, and then its corrections of the score."""
