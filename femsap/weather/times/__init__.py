"""The time of each row: its columns, its dates, and the real time that has elapsed."""
