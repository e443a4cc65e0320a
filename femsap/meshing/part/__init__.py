"""A user's own body, from a mesh or a CAD geometry, as straight triangles or tetrahedra in metres."""
