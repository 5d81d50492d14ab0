"""Checks of a backend's State against Qiskit's vector."""

import numpy as np
from qiskit.quantum_info import Pauli, Statevector
from scipy.stats import chisquare


def fit_of_samples(state, vector, seed, shots=20_000):
    """The p-value of the joint distribution; 0 if an impossible outcome was drawn."""
    samples = state.sample(shots, np.random.default_rng(seed))
    counts = np.bincount(samples @ (1 << np.arange(samples.shape[1])), minlength=len(vector))
    expected = np.abs(vector) ** 2 * shots
    if counts[expected < 1e-12].any():
        return 0.0
    common = expected >= 10
    observed = [*counts[common], counts[~common].sum() + 10]
    return chisquare(observed, [*expected[common], expected[~common].sum() + 10]).pvalue


def assert_expectations(state, vector, seed):
    num_qubits = len(vector).bit_length() - 1
    rng = np.random.default_rng(seed)
    paulis = rng.integers(4, size=(40, num_qubits)).astype(np.uint8)
    paulis[rng.random(paulis.shape) < np.linspace(0, 1, len(paulis))[:, None]] = 0
    labels = ["".join("IXZY"[code] for code in row[::-1]) for row in paulis]
    expected = [Statevector(vector).expectation_value(Pauli(label)).real for label in labels]
    np.testing.assert_allclose(state.expectations(paulis), expected, atol=1e-10)
