"""Convergence studies: the levels of a cell or a stem, and their limit. Start at `convergence.py`."""
