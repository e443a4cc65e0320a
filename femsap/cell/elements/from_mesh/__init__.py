"""Makes a periodic mesh from the user's own mesh."""
