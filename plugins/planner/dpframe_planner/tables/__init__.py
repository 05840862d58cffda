"""Reads tables of stops, vehicles and roads, from CSV or a workbook."""
