"""Ways to expectation values and to the distribution of some qubits."""
