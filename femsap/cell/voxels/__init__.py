"""Cells given as pixels or voxels."""

from .image import Image, load_image
from .reading import IMAGE_SUFFIXES

__all__ = ["IMAGE_SUFFIXES", "Image", "load_image"]
