"""A sum over Clifford circuits, cut off at a Hamming weight."""
