"""The passes that cancel gates keep a circuit's matrix, phase included."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import Operator, Statevector

import quipucut
from quipucut.circuit.gates import NAMES
from quipucut.formats import as_circuit
from quipucut.passes.cancelling.blocks import cancel_blocks
from quipucut.passes.cancelling.rotations import merge_rotations
from tests.oracles import ANY_ANGLE, CLIFFORD_T, ours, random_gates, theirs


def matrix(circuit):
    gates = [
        (NAMES[kind], *[np.pi * angle] * bool(angle), *dict.fromkeys(qubits))
        for (kind, *qubits), angle in zip(circuit.ops.tolist(), circuit.angles, strict=True)
    ]
    phase = np.exp(1j * np.pi * circuit.global_phase)
    return phase * Operator(theirs(circuit.num_qubits, gates)).data


@pytest.mark.parametrize("seed", range(24))
def test_the_passes_keep_the_matrix(seed):
    width = 1 + seed % 4
    gates = random_gates(width, 50, seed, ANY_ANGLE if seed % 3 else CLIFFORD_T)
    circuit, expected = ours(width, gates), Operator(theirs(width, gates)).data
    zero = np.random.default_rng(seed).random(width) < 0.4
    columns = [i for i in range(1 << width) if not (zero & (i >> np.arange(width) & 1)).any()]
    merged = merge_rotations(circuit, zero, 0.0, 1e9)
    found = np.exp(1j * np.pi * float(merged.phase)) * matrix(merged.circuit)
    assert np.abs(found - expected)[:, columns].max() < 1e-12
    cancelled, error = cancel_blocks(circuit, 1e-12, 1e9)
    assert np.linalg.norm(matrix(cancelled) - expected, 2) <= error < 1e-11


def compiled_mirror(width, depth, level):
    source = QuantumCircuit(width).compose(quantum_volume(width, depth, seed=1))
    source = transpile(source, basis_gates=["u", "cx"], optimization_level=0)
    compiled = transpile(source, basis_gates=["rz", "sx", "cz"], optimization_level=level)
    return source.compose(compiled.inverse())


@pytest.mark.parametrize("level", [1, 3])
def test_a_compiled_mirror_cancels(level):
    cancelled, error = cancel_blocks(as_circuit(compiled_mirror(70, 4, level)), 1e-11, 1e9)
    assert cancelled.num_rotations == 0
    assert error < 1e-10


def test_an_amplitude_sees_through_a_compiled_mirror():
    small = theirs(5, random_gates(5, 100, 3))
    circuit = QuantumCircuit(40)
    circuit.compose(small, range(5), inplace=True)
    circuit.compose(compiled_mirror(40, 12, 1), inplace=True)
    strings = ["11010" + "0" * 35, "00111" + "0" * 35]
    expected = Statevector(small).data[[0b01011, 0b11100]]
    assert abs(expected).min() > 0.01
    assert quipucut.amplitudes(circuit, strings, max_seconds=3) == pytest.approx(expected, abs=1e-9)
    value = quipucut.amplitude(circuit, strings[0], max_seconds=3)
    assert abs(value - expected[0]) <= value.rounding_error < 1e-9


def test_a_small_amplitude_keeps_its_digits_where_the_sum_is_easy():
    pair = compiled_mirror(2, 2, 1)
    pair.ry(1.0, [0, 1])
    chain = QuantumCircuit(120)
    for qubit in range(119):
        chain.compose(pair, [qubit, qubit + 1], inplace=True)
    value = quipucut.amplitude(chain, method="graph")
    # Each mirror is the identity, and the qubits at the ends get fewer rotations.
    expected = np.cos(0.5) ** 2 * np.cos(1.0) ** 118
    assert value == pytest.approx(expected, rel=1e-6, abs=0)
    assert value.rounding_error < 1e-6 * expected
