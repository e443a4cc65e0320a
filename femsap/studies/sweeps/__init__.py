"""Sweeps: one run for each combination of the varied keys. Start reading at `driver.py`."""
