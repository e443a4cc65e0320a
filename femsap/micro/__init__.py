"""The scale of one wood cell."""
