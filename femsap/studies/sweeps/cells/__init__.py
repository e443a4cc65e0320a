"""Sweeps of cells: Π for each file, and for each value of a geometry's keys."""
