"""Decodes image files and arrays into `Pixels`."""
