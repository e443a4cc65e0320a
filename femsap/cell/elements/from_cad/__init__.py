"""Makes a curved periodic mesh from a pygmsh geometry or a CAD file."""
