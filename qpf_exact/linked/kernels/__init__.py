"""The Numba kernels. They allocate nothing, raise nothing, and run without the GIL."""
