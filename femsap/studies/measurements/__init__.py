"""Runs beside measurements: their errors, and the keys that make these least."""
