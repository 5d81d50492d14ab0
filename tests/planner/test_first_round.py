"""Amplitudes that `auto` answers before it prices the methods."""

import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.costs.constants import MANY_ROTATIONS
from quipucut.planner.first_round import first_round
from quipucut.workloads.registry import generate


@pytest.mark.parametrize("qubits", [10, 15])
def test_an_unplanned_state_vector_keeps_its_phase(qubits):
    text = generate("rotations", seed=3, qubits=qubits, depth=11)
    circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    circuit.global_phase = 0.7
    value = quipucut.amplitude(circuit, "1101".ljust(qubits, "0"))
    assert value.method == "dense"
    assert value == pytest.approx(Statevector(circuit)[0b1011], abs=1e-12)


@pytest.mark.parametrize("method", ["auto", "graph"])
@pytest.mark.parametrize(
    ("family", "parameters"),
    [("trotter", {"qubits": 48, "steps": 6}), ("toffoli", {"qubits": 100, "additions": 1})],
)
def test_many_rotations_that_reduce_quickly_are_not_planned(family, parameters, method):
    circuit = quipucut.loads(generate(family, seed=3, **parameters))
    assert circuit.num_rotations >= MANY_ROTATIONS
    bits = "".join(map(str, quipucut.sample(circuit, 1, seed=1)[0]))
    value = first_round(circuit, bits.encode(), {"method": method})
    expected = quipucut.amplitude(circuit, bits, method="mps")
    assert value.method == "graph"
    assert value / expected == pytest.approx(1, abs=1e-8)
