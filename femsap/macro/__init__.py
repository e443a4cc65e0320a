"""The scale of the stem."""
