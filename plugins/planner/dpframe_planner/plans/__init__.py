"""Saved plans: as CSV, and how their orders and vehicles are found again in tables that have changed."""
