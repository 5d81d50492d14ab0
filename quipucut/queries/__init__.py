"""What users ask of a circuit: amplitudes, samples and expectation values."""
