"""Geometry with true curves in OpenCASCADE, from shapes, pygmsh or a CAD file."""
