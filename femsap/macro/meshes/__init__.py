"""The meshes of a body: along its radius, around a round stem, or a user's own."""
