"""From a case to a result. Start reading at `run.py`."""
