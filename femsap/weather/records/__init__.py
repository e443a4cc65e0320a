"""From a table's rows to the records of one series: those of one station, each with a time, and each time once."""
