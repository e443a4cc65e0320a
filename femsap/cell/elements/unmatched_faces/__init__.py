"""Joins opposite faces of a tetrahedral mesh whose triangles do not match, and measures the error of that."""
