"""The graph method's kernels as plain Python."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.backends.graph.direct import GAVE_UP, direct_amplitude
from quipucut.runtime.jit.interpreter import call, interpreted
from quipucut.workloads.registry import generate

DIRECT = interpreted("quipucut.backends.graph.direct")


def both(circuit, bits, allowed=400_000):
    arguments = *circuit.packed, 0.3, bytes(48 + int(bit) for bit in bits), allowed
    return call(DIRECT.direct_amplitude, *arguments), direct_amplitude(*arguments)


@pytest.mark.parametrize("seed", range(12))
def test_against_qiskit(seed):
    text = generate("unstructured", qubits=7, rotations=4 + 2 * seed, seed=seed)
    state = Statevector(QuantumCircuit.from_qasm_str(text)).data
    circuit = quipucut.loads(text)
    index = int(np.argsort(abs(state))[-1 - seed % 3])
    (mantissa, exponent, _, _), _ = both(circuit, f"{index:07b}"[::-1])
    phase = np.exp(1j * np.pi * (circuit.global_phase - 0.3))
    assert mantissa * 2.0**exponent * phase == pytest.approx(state[index], abs=1e-13)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        ("rct", {"qubits": 130, "t": 12}),
        ("deep", {"qubits": 12, "t": 24}),
        ("hidden_shift", {"qubits": 66, "ccz": 4}),
        ("toffoli", {"qubits": 20}),
        ("trotter", {"qubits": 8, "steps": 2, "time": 1e-7}),
        ("ansatz", {"qubits": 12, "depth": 2}),
    ],
)
def test_against_the_compiled_kernel(family, parameters, seed):
    circuit = quipucut.loads(generate(family, seed=seed, **parameters))
    shot = quipucut.sample(circuit, 1, seed=seed)[0]
    ours, compiled = both(circuit, shot)
    assert compiled[0] != 0
    assert ours[0] * 2.0 ** (ours[1] - compiled[1]) == pytest.approx(compiled[0], rel=1e-11)
    assert ours[2:] == (pytest.approx(compiled[2], abs=2), compiled[3])
    ours, compiled = both(circuit, shot, allowed=100)
    assert ours == compiled == (0, GAVE_UP, 0, False)
