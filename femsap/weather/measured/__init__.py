"""Any measured quantity, from the same kinds of file as the weather."""
