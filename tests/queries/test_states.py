"""State vectors, joint probabilities and projectors."""

import math
import subprocess
import sys

import cirq
import numpy as np
import pytest
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector

import quipucut
from quipucut.costs.choice import conclude, no_ceiling
from quipucut.methods.options import make_options
from quipucut.observables.conversion import as_observable
from quipucut.reductions.expectation import outcomes, projectors
from tests.oracles import AMPLITUDE_METHODS, CLIFFORD_T, ours, random_gates, state_vector, theirs
from tests.queries.test_expectation import brickwork
from tests.queries.test_small import plainly  # noqa: F401


def mixed(seed, width=7, count=30):
    tilts = [("ry", 0.5 + qubit, qubit) for qubit in range(width - 1)]
    return tilts[: 2 + seed] + random_gates(width - 1, count, seed, CLIFFORD_T) + [("h", width - 1)]


def projected(state, label):
    operator = SparsePauliOp.from_sparse_observable(SparseObservable(label))
    return state.expectation_value(operator).real


def check_against_qiskit(listed, **keywords):
    circuit, state = ours(7, listed), Statevector(state_vector(7, listed))
    found = quipucut.statevector(circuit, bit_order="qiskit", **keywords)
    np.testing.assert_allclose(found, state.data, atol=1e-12, strict=True)
    natural = quipucut.statevector(circuit, **keywords)
    np.testing.assert_allclose(natural, state.reverse_qargs().data, atol=1e-12)
    for qubits in ([4, 0, 6], [2], [5, 3, 1, 0, 2, 4]):
        found = quipucut.probabilities(circuit, qubits, bit_order="qiskit", **keywords)
        np.testing.assert_allclose(found, state.probabilities(qubits), atol=1e-12, strict=True)
        natural = quipucut.probabilities(circuit, qubits[::-1], **keywords)
        np.testing.assert_allclose(natural, found, atol=1e-12)
    terms = [("+r0-l1+", 3.0), ("XY0-l1r", -2.0), ("I1Z+rl0", 5.0), ("IIYl-IX", 1.0)]
    expected = sum(weight * projected(state, label) for label, weight in terms)
    found = quipucut.expectation(circuit, SparseObservable.from_list(terms), **keywords)
    assert abs(expected) > 1e-3
    assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("method", AMPLITUDE_METHODS)
def test_every_method_matches_qiskit(method):
    check_against_qiskit(mixed(1, count=20), method=method)


@pytest.mark.parametrize("partition", [[0, 2, 5], [[0, 1], [[2, 6], [3, 4, 5]]]])
def test_a_partition_is_kept(partition):
    check_against_qiskit(mixed(1, count=12), method="multilevel", partition=partition)


def test_numpy_alone_matches_qiskit(plainly):  # noqa: F811
    for seed in range(3):
        check_against_qiskit(mixed(seed) + random_gates(7, 30, seed))


def test_each_route_to_a_term_and_to_a_distribution():
    options, rng, non_zero = make_options("graph"), np.random.default_rng(0), 0
    for seed in range(25):
        listed = mixed(seed % 5, 6, 2 * seed)
        circuit, state = ours(6, listed), Statevector(state_vector(6, listed))
        letters = rng.choice([0, 2, 2 | 4, 2 | 8], 6).astype(np.uint8)
        label = "".join({0: "I", 2: "Z", 6: "1", 10: "0"}[letter] for letter in letters[::-1])
        for planner in (projectors._mirrored, projectors.by_squares):
            found = conclude(
                planner(circuit, projectors.DiagonalTerm(letters), options, no_ceiling)
            )[0].run()
            assert found == pytest.approx([projected(state, label)], abs=1e-12)
        label = "".join(rng.choice(list("IXYZ01+-rl"), 6))
        terms = list(as_observable(SparseObservable(label), 6))
        for planner in (projectors.together, projectors.apart):
            found = conclude(
                planner(circuit, projectors.Projectors(terms), make_options(), no_ceiling)
            )[0].run()
            assert found == pytest.approx([projected(state, label)], abs=1e-12)
        non_zero += abs(found[0]) > 1e-4
        found = conclude(
            outcomes.by_parities(
                circuit, outcomes.Outcomes(np.array([0, 2, 5])), options, no_ceiling
            )
        )[0].run()
        np.testing.assert_allclose(found, state.probabilities([0, 2, 5]), atol=1e-12)
    assert non_zero > 8


def test_a_vector_of_several_blocks_with_idle_qubits():
    listed = [*random_gates(16, 90, 0), ("x", 17), ("swap", 16, 3)]
    found = quipucut.statevector(ours(18, listed), bit_order="qiskit")
    np.testing.assert_allclose(found, state_vector(18, listed), atol=1e-12)


def test_a_few_qubits_of_a_wide_circuit():
    angles = np.random.default_rng(0).uniform(0, 6, (3, 100, 2))
    circuit = ours(100, brickwork(range(100), angles))
    near = Statevector(state_vector(9, brickwork(range(59, 68), angles))).probabilities([5, 3, 4])
    far = Statevector(state_vector(4, brickwork(range(4), angles))).probabilities([0])
    found = quipucut.probabilities(circuit, [64, 62, 63, 0], bit_order="qiskit", max_memory="20MB")
    np.testing.assert_allclose(found, np.outer(far, near).ravel(), atol=1e-12)


def test_a_wide_entangled_state_and_its_projectors():
    circuit = ours(100, [("ry", 0.8, 0), *[("cx", 0, q) for q in range(1, 100)], ("x", 64)])
    zero, one = math.cos(0.4) ** 2, math.sin(0.4) ** 2
    found = quipucut.probabilities(circuit, [64, 99, 3])
    np.testing.assert_allclose(found, [0, 0, 0, one, zero, 0, 0, 0], atol=1e-12)
    for label, expected in [
        ("1" * 35 + "0" + "1" * 64, one),
        ("0" * 35 + "Z" + "I" * 64, -zero),
        ("+" * 50 + "X" * 50, 2.0**-50 * math.sin(0.8)),
        ("1" * 100, 0),
    ]:
        found = quipucut.expectation(circuit, SparseObservable(label), max_seconds=5)
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-40)


def test_a_tolerance_is_kept():
    listed = brickwork(range(6), np.random.default_rng(1).uniform(0, 0.3, (6, 6, 2)))
    circuit, state = ours(6, listed), Statevector(state_vector(6, listed))
    keywords = {"method": "mps", "tolerance": 0.02, "bit_order": "qiskit"}
    assert abs(quipucut.statevector(circuit, **keywords) - state.data).max() <= 0.02
    found = quipucut.probabilities(circuit, [1, 4], **keywords)
    assert abs(found - state.probabilities([1, 4])).max() <= 0.02
    found = quipucut.expectation(circuit, 3 * SparseObservable("00+Z00"), **keywords)
    assert abs(found - 3 * projected(state, "00+Z00")) <= 0.02


def test_ways_to_name_qubits():
    circuit = theirs(3, [("x", 0), ("ry", math.pi / 3, 2)])
    for qubits, expected in [
        (2, [0.75, 0.25]),
        ([], [1]),
        (np.array([2, 0]), [0, 0.75, 0, 0.25]),
        (circuit.qubits[::-2], [0, 0.75, 0, 0.25]),
        (None, [0, 0, 0, 0, 0.75, 0.25, 0, 0]),
    ]:
        np.testing.assert_allclose(quipucut.probabilities(circuit, qubits), expected, atol=1e-12)
    a, b = cirq.NamedQubit("a"), cirq.NamedQubit("b")
    google = cirq.Circuit(cirq.Y(b) ** 0.3, cirq.X(a))
    expected = google.final_state_vector(qubit_order=[b, a], dtype=np.complex128)
    np.testing.assert_allclose(quipucut.probabilities(google, [b, a]), abs(expected) ** 2)
    np.testing.assert_allclose(quipucut.statevector(google), expected[[0, 2, 1, 3]], atol=1e-12)


@pytest.mark.parametrize(
    ("qubits", "cause"),
    [
        ([3], "0 to 2"),
        ([-1], "-1"),
        ([0, 0], "twice"),
        ("01", "'01'"),
        ({0, 1}, "set"),
        ([1.0], "1.0"),
    ],
)
def test_bad_qubits_are_named(qubits, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        quipucut.probabilities(ours(3, []), qubits)


def test_budgets_are_checked_before_the_work():
    wide, deep = ours(2000, [("h", 0)]), ours(24, random_gates(24, 1500, 0))
    with pytest.raises(quipucut.MemoryBudgetError, match="state vector of 2000 qubits"):
        quipucut.statevector(wide)
    with pytest.raises(quipucut.MemoryBudgetError, match="distribution of 2000 qubits"):
        quipucut.probabilities(wide)
    for query in (
        quipucut.statevector,
        lambda circuit, **limit: quipucut.probabilities(circuit, range(8), **limit),
        lambda circuit, **limit: quipucut.expectation(
            circuit, SparseObservable("0+" * 12), **limit
        ),
    ):
        with pytest.raises(quipucut.TimeBudgetError, match="max_seconds"):
            query(deep, max_seconds=0.01)
        with pytest.raises(quipucut.MemoryBudgetError, match="max_memory"):
            query(deep, method="dense", max_memory="100MB")


def test_small_circuits_load_no_kernels():
    script = """
import sys, quipucut
circuit = quipucut.CircuitBuilder(2).h(0).t(0).cx(0, 1).build()
quipucut.statevector(circuit), quipucut.probabilities(circuit, [1])
quipucut.expectation(circuit, "Z0 Z1")
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
