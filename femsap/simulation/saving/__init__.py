"""What a run keeps, and the files that hold it. Start at `outputs.py`."""
