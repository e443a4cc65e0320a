"""The figures of a run. Start reading at `figures.py`."""
