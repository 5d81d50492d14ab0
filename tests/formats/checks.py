"""Comparing a read circuit with another library's matrix, so that no backend is involved."""

import numpy as np
from qiskit.quantum_info import Operator

from quipucut.circuit.synthesis.matrices import matrix_of


def assert_matrix(circuit, expected, atol=1e-12):
    np.testing.assert_allclose(matrix_of(circuit), Operator(expected).data, atol=atol, rtol=0)


def contents(circuit):
    return (
        circuit.num_qubits,
        circuit.ops.tolist(),
        circuit.angles.tolist(),
        circuit.global_phase,
        circuit.measured,
    )


def doubling(levels, last="h a;"):
    lines = [f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(levels)]
    return f"qreg q[1];\ngate g0 a {{ {last} }}\n{''.join(lines)}g{levels} q[0];\n"
