"""Meshes for all three scales: gmsh, pygmsh and mesh files."""
