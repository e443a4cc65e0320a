"""The periodic mesh that the finite elements work on, and its refinement."""
