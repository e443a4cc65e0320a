"""Cells given as pixels or voxels."""

from .files.reading import IMAGE_SUFFIXES
from .image import Image, load_image

__all__ = ["IMAGE_SUFFIXES", "Image", "load_image"]
