"""The Numba kernels. They allocate nothing, hold no Python objects and release the GIL."""
