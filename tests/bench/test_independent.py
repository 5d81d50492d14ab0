"""The independent sum against Qiskit, and the graph method against it where Qiskit cannot go."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

import quipucut
from quipucut.backends.graph.leaf import prepare
from quipucut.bench.side_by_side import check
from quipucut.bench.verify.checks import DisagreementError
from quipucut.bench.verify.independent import graph_sum, independent_amplitude
from quipucut.planner.select import price
from quipucut.runtime.options import make_options
from quipucut.workloads.registry import generate
from tests.backends.graph.sums import brute_force, random_adjacency, random_weights
from tests.oracles import CLIFFORD_T, bit_string, random_gates, state_vector, theirs


def test_the_sum_of_any_graph():
    rng = np.random.default_rng(0)
    for count in range(1, 15):
        edges, weights = random_adjacency(count, rng, 0.6), random_weights(count, rng)
        assert graph_sum(edges, weights) == pytest.approx(brute_force(edges, weights), rel=1e-9)


def test_amplitudes_match_the_state_vector():
    for seed in range(10):
        width = 2 + seed % 6
        listed = random_gates(width, 20 + 15 * seed, seed, CLIFFORD_T)
        expected = state_vector(width, listed)
        for index in (abs(expected).argmax(), abs(expected).argmin()):
            found = independent_amplitude(theirs(width, listed), bit_string(index, width))
            assert found == pytest.approx(expected[index], abs=1e-12)


def test_other_gates_are_refused():
    with pytest.raises(quipucut.UnsupportedError, match="not rx"):
        independent_amplitude(theirs(1, [("rx", 0.1, 0)]), "0")


def test_tables_alone_and_branching_past_70_t_gates():
    text, bits = generate("deep", seed=1, qubits=50, t=72), "001" * 16 + "11"
    expected = independent_amplitude(QuantumCircuit.from_qasm_str(text), bits)
    assert abs(expected) > 2.0**-30
    circuit, row = quipucut.loads(text), np.array([list(map(int, bits))], np.uint8)
    leaf = prepare(circuit, make_options(), bits=row[0])
    recipe = {"graph": leaf.recipe()["graph"], "depth": 3}
    branched = price(circuit, make_options(method="graph"), 1, row[0], recipe)
    assert (leaf.paths, branched.paths) == (1, 27)
    for one in (leaf, branched):
        found = one.amplitudes(row, 0, one.paths).values().item()
        assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_benchmark_refuses_a_wrong_phase(monkeypatch):
    text = generate("deep", seed=1, qubits=8, t=20)
    assert "relative difference" in check.checked_independently("case", text).note
    monkeypatch.setattr(check, "independent_amplitude", lambda *a: -independent_amplitude(*a))
    with pytest.raises(DisagreementError, match="not confirmed"):
        check.checked_independently("case", text)
