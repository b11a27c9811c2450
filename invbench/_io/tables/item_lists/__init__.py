"""Tables with a row for each series."""
