"""Turns a case into the body, the cells and the surroundings that the loop steps. Start at `assembly.py`."""
