"""Turns a `RawMesh`, whose cells may be of any type, into checked triangles or tetrahedra, and holds fields on them."""
