"""Figures from results. This is the only part of femsap that imports matplotlib."""
