"""The air temperature in a table: its column, its station and its values."""
