"""From a file to a table: its rows, its header and the text in its cells."""
