"""Sweeps of stem cases."""
