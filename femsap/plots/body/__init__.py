"""Maps of a body in 2D or 3D."""
