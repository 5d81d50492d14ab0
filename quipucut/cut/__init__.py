"""Feynman path sums over a partition of the qubits."""
