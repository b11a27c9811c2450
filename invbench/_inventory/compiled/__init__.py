"""The simulation as Numba kernels."""
