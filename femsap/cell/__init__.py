"""The cell problem: from a periodic geometry to its effective conductivity Π."""
