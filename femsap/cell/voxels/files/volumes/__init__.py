"""Scans that are no single picture: folders of slices, and raw, VTK and HDF5 files."""
