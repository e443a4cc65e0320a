"""Geometry with true curves, from pygmsh or a CAD file."""
