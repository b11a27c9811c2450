"""The simulation against the array API, for NumPy and torch. The other backends must equal it."""
