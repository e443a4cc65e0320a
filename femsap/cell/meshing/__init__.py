"""The only part that talks to gmsh."""
