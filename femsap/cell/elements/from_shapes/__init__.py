"""Makes a curved periodic mesh from a cell's shapes."""
