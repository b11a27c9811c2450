"""The simulation as Numba kernels."""


def is_available() -> bool:
    """False under NUMBA_DISABLE_JIT=1. The kernels cannot run as Python, so NumPy stands in."""
    import numba

    return not numba.config.DISABLE_JIT
