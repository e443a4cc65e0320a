"""Meshes Y², the slow regions of any cell, for the composite law. Start reading at `regions.py`."""
