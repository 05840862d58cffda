"""Ruin and recreate: stops are taken out of their routes and put back where they cost least."""
