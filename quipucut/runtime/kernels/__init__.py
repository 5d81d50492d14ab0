"""What kernels of every method share: bits, vectors, phases and random numbers."""
