"""Whatever the user gave, turned into one checked case."""
