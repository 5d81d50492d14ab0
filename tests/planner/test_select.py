"""What `auto` picks once it prices the methods, and what the pricing may spend."""

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import quipucut
from quipucut.backends.graph import leaf as graph
from quipucut.backends.mps.forecast import forecast
from quipucut.backends.mps.forms import PlainForm
from quipucut.costs.constants import MANY_ROTATIONS
from quipucut.cut.adaptive import prepare_adaptive
from quipucut.methods.options import make_options
from quipucut.workloads.registry import generate


def generated(family, **parameters):
    text = generate(family, seed=5, **parameters)
    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def loaded(family, **parameters):
    return quipucut.loads(generate(family, seed=5, **parameters))


def test_a_wide_shallow_circuit_is_cut_before_its_graph_is_reduced():
    blocks = [generated("ansatz", qubits=12, depth=depth) for depth in (2, 3) * 10]
    circuit = blocks[0]
    for block in blocks[1:]:
        circuit = block.tensor(circuit)
    expected = np.prod([Statevector(block)[0b1011] for block in blocks])
    value = quipucut.amplitude(circuit, "1101".ljust(12, "0") * len(blocks))
    assert value.method == "multilevel"
    assert value / expected == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("method", ["auto", "graph"])
@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        ("ansatz", {"qubits": 14, "depth": 15}),
        ("trotter", {"qubits": 18, "steps": 12}),
        ("toffoli", {"qubits": 16, "additions": 7}),
    ],
)
def test_circuits_of_many_rotations_are_right_singly_and_in_batches(family, parameters, method):
    circuit = generated(family, **parameters)
    assert loaded(family, **parameters).num_rotations >= MANY_ROTATIONS
    saving = circuit.copy()
    saving.save_statevector()
    vector = np.asarray(AerSimulator().run(saving).result().get_statevector())
    indices = np.argsort(-np.abs(vector))[:3]
    strings = [f"{index:0{circuit.num_qubits}b}"[::-1] for index in indices]
    one = quipucut.amplitude(circuit, strings[1], method=method)
    assert one == pytest.approx(vector[indices[1]], abs=1e-10)
    batch = quipucut.amplitudes(circuit, strings, method=method)
    assert batch == pytest.approx(vector[indices], abs=1e-10)


def test_the_priced_string_is_not_reduced_again(monkeypatch):
    circuit, bits = loaded("trotter", qubits=10, steps=3), "0110100001"
    plan = quipucut.plan(circuit, bits, method="graph")
    monkeypatch.setattr(graph, "contract_batch", None)
    monkeypatch.setattr(graph.OpenGraph, "close", None)
    expected = Statevector(generated("trotter", qubits=10, steps=3))[int(bits[::-1], 2)]
    for _ in range(2):
        assert plan.amplitude(bits) / expected == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("threads", [1, 2, 16])
def test_a_cut_under_the_ceiling_is_found_on_any_number_of_threads(threads):
    circuit = loaded("mismatched", qubits=36, left="frame", right="dense", cross=1, depth=10)
    cut = quipucut.plan(circuit, method="multilevel", threads=threads)
    found = prepare_adaptive(circuit, make_options("auto", threads=threads), 1.2 * cut.seconds)
    assert found is not None and found.seconds <= cut.seconds


def test_a_pilot_ends_once_the_bonds_are_too_costly_and_not_before():
    options, budget = make_options("mps"), 2e7
    growing = PlainForm(loaded("rotations", qubits=24, depth=12))
    whole, brief = (forecast(growing, options, budget, True, limit) for limit in (np.inf, budget))
    assert brief.settled and brief.work > budget
    assert brief.pilot.work < whole.pilot.work / 10

    level = PlainForm(loaded("trotter", qubits=40, steps=4))
    whole = forecast(level, options, np.inf, True)
    assert forecast(level, options, np.inf, True, 2 * whole.work).work == whole.work


@pytest.mark.parametrize("shots", [10, 1000])
@pytest.mark.parametrize("width", [1000, 4000])
def test_a_frame_draws_the_shots_of_a_wide_almost_clifford_chain(width, shots):
    """Its tableau is nearly empty, so eliminating it takes far less than n³ steps."""
    builder = quipucut.CircuitBuilder(width).h(0)
    for qubit in range(width - 1):
        builder.cx(qubit, qubit + 1)
    for qubit in range(7, width, width // 4):
        builder.t(qubit).h(qubit)
    # Without these the state has 32 amplitudes, and `sparse` is quicker still.
    for qubit in range(9, width, width // 40):
        builder.h(qubit)
    assert quipucut.plan(builder.build(), shots=shots, threads=1).method == "frame"
