"""How kernels are compiled, linked and cached. Importing this package does not import numba."""
