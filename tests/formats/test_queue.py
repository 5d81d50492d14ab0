"""Gates lowered together are those that the builder gives one by one, bit for bit."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit

from quipucut import CircuitBuilder, InputError
from quipucut.circuit import Circuit, Program
from quipucut.circuit.standard import ARITIES, LOWERINGS
from quipucut.formats import as_circuit
from quipucut.formats.qiskit.gates import standard_gates
from quipucut.formats.reading import converted
from tests.formats.checks import contents

SPECIAL = [
    0.0,
    1e-15,
    -1e-9,
    3e-5,
    4e-5,
    1e-4,
    1e22,
    *(k * math.pi / 4 for k in (-8, -4, -1, 2, 4, 0.5, 12)),
]


@pytest.mark.parametrize(("count", "most_angles"), [(30, 4), (600, 4), (9000, 1)])
def test_same_circuit_as_the_builders(count, most_angles):
    rng = np.random.default_rng(count)
    circuit, builder = QuantumCircuit(70), CircuitBuilder(70)
    names = [name for name, (width, angles) in ARITIES.items() if width and angles <= most_angles]
    for name in rng.choice(names, count).tolist():
        width, num_angles = ARITIES[name]
        angles = [
            float(rng.choice(SPECIAL) if rng.random() < 0.3 else rng.uniform(-14, 14))
            for _ in range(num_angles)
        ]
        qubits = rng.permutation(70)[:width].tolist()
        circuit.append(standard_gates()[name][0](*angles), qubits)
        LOWERINGS[name](builder, *angles, *qubits)
        if rng.random() < 0.01:
            circuit.barrier()
    assert contents(as_circuit(circuit)) == contents(builder.build())


def test_a_refusal_names_its_instruction():
    circuit = QuantumCircuit(3, 1)
    circuit.measure(2, 0)
    circuit.h([0, 1] * 100)
    circuit.rz(math.nan, 0)
    circuit.h([0, 1] * 100)
    with pytest.raises(InputError, match=r"instruction 201 .*not finite"):
        as_circuit(circuit)


def test_a_queued_gate_on_a_measured_qubit_makes_a_program():
    circuit = QuantumCircuit(3, 1)
    circuit.measure(2, 0)
    circuit.h([0, 1] * 100)
    assert isinstance(converted(circuit), Circuit)
    circuit.cx(0, 2)
    assert isinstance(converted(circuit), Program)
