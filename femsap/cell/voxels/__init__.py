"""Cells given as pixels or voxels."""

from .files.pixels import NotVoxels
from .files.reading import is_image, is_vtk
from .image import Image
from .loading import load_image

__all__ = ["Image", "NotVoxels", "is_image", "is_vtk", "load_image"]
