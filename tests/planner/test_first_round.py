"""Amplitudes and observables that `auto` answers before it prices the methods."""

import math

import pytest
from qiskit import qasm2
from qiskit.quantum_info import SparsePauliOp, Statevector

import quipucut
from quipucut.costs.constants import MANY_ROTATIONS
from quipucut.methods.options import make_options
from quipucut.observables.conversion import as_observable
from quipucut.planner.first_round import first_means, first_round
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


def unplanned(circuit, observable, **keywords):
    terms = list(as_observable(observable, circuit.num_qubits))
    return first_means(circuit, terms, make_options(**keywords))


def test_a_small_observable_is_not_planned():
    text = generate("rotations", seed=3, qubits=11, depth=4)
    terms = [("Y", [10], 0.5), ("XZ", [0, 1], -2.0), ("ZY", [7, 6], 1.5), ("I", [3], 3.0)]
    named = [(" ".join(map("{}{}".format, word, at)), weight) for word, at, weight in terms]
    state = Statevector(qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS))
    each = [state.expectation_value(SparsePauliOp.from_sparse_list([one], 11)) for one in terms]
    assert min(map(abs, each)) > 1e-4
    circuit = quipucut.loads(text)
    assert unplanned(circuit, named).run() * [one[2] for one in terms] == pytest.approx(each)
    value = quipucut.expectation(circuit, named)
    assert (value, value.method) == (pytest.approx(sum(each), abs=1e-13), "dense")
    assert quipucut.plan(circuit, observable=named).method == "dense"
    for keywords in {"method": "mps"}, {"max_memory": 1000}, {"max_seconds": 1e-6}:
        assert unplanned(circuit, named, **keywords) is None


@pytest.mark.parametrize(("width", "easy"), [(62, True), (63, False), (70, False)])
def test_a_wide_observable_is_unplanned_only_with_a_small_table(width, easy):
    builder = quipucut.CircuitBuilder(width).ry(0.4, width - 1)
    for qubit in range(width - 1):
        builder.cx(width - 1, qubit)
    named = [(" ".join(f"X{qubit}" for qubit in range(width)), 1), (f"Z{width - 1}", 2)]
    assert bool(unplanned(builder.build(), named)) == easy
    expected = math.sin(0.4) + 2 * math.cos(0.4)
    assert quipucut.expectation(builder.build(), named) == pytest.approx(expected, abs=1e-13)
    for qubit in range(width):
        builder.ry(0.3, qubit)
    assert unplanned(builder.build(), named) is None
