"""Reads VTK's legacy and XML files. meshio reads one piece only, drops voxels, and fails on much of version 5.1."""

from .reading import VTK_SUFFIXES, read_vtk

__all__ = ["VTK_SUFFIXES", "read_vtk"]
