"""Reads Abaqus input files. meshio reads neither their assemblies nor most heat and plane elements."""

from .cards import with_includes
from .reading import read_abaqus

__all__ = ["read_abaqus", "with_includes"]
