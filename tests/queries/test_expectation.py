from unittest.mock import Mock

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector

import quipucut
from quipucut.costs.choice import conclude, no_ceiling
from quipucut.methods.options import METHODS, make_options
from quipucut.observables.paulis import Paulis
from quipucut.passes.parts import components, sandwich, visible_part
from quipucut.reductions.expectation import means
from tests.oracles import CLIFFORD_T, ours, random_gates, state_vector, theirs
from tests.queries.test_sample import two_blocks


def expected_value(width, listed, text):
    return Statevector(state_vector(width, listed)).expectation_value(Pauli(text[::-1])).real


def expected_marginals(width, listed):
    state = Statevector(state_vector(width, listed))
    return np.array([state.probabilities([qubit])[1] for qubit in range(width)])


def random_sum(width, count, seed, letters="IIXYZ"):
    rng = np.random.default_rng(seed)
    return [("".join(rng.choice(list(letters), width)), rng.normal()) for _ in range(count)]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_matches_qiskit(method):
    for seed in range(2):
        listed = two_blocks(seed)
        if method == "rank":
            listed = listed[:12]
        circuit, terms = ours(6, listed), random_sum(6, 5, seed)
        expected = sum(weight * expected_value(6, listed, text) for text, weight in terms)
        assert quipucut.expectation(circuit, terms, method=method) == pytest.approx(
            expected, abs=1e-10
        )
        found = quipucut.marginals(circuit, method=method)
        np.testing.assert_allclose(found, expected_marginals(6, listed), atol=1e-10)


@pytest.mark.parametrize("method", ["auto", "dense", "graph"])
def test_light_cones_lose_nothing(method):
    """Shallow circuits and local strings, where most gates are dropped."""
    non_zero = 0
    for seed in range(80):
        listed = [("ry", 0.4 + qubit, qubit) for qubit in range(seed % 7)]
        listed += random_gates(6, seed % 40, seed, *[CLIFFORD_T] * (seed % 2))
        circuit, state = ours(6, listed), Statevector(state_vector(6, listed))
        terms = dict(random_sum(6, 3, seed, "IIIIIXYZZ"))
        values = [state.expectation_value(Pauli(text[::-1])).real for text in terms]
        found = [quipucut.expectation(circuit, text, method=method) for text in terms]
        np.testing.assert_allclose(found, values, atol=1e-10)
        total = quipucut.expectation(circuit, terms, method=method)
        assert total == pytest.approx(np.dot(values, list(terms.values())), abs=1e-10)
        non_zero += np.count_nonzero(np.abs(values) > 1e-3)
    assert non_zero > 80


def test_gates_that_commute_with_the_observable_are_dropped():
    def visible(listed, letters):
        row = np.array(["IXZY".index(letter) for letter in letters], np.uint8)
        return visible_part(ours(len(row), listed), row, True, make_options())

    diagonal = [("h", 0), ("h", 1), ("cp", 0.3, 0, 1), ("cz", 1, 2), ("t", 0)]
    assert visible(diagonal, "ZII").circuit.count_gates() == {"h": 1}
    # The rotation is about XX, which only the whole string commutes with.
    about_xx = [("cx", 0, 1), ("rx", 0.3, 0), ("cx", 0, 1)]
    assert visible(about_xx, "ZZ").circuit.num_rotations == 0
    assert visible(about_xx, "ZI").circuit.num_rotations == 1
    chained = visible([("cx", 4, 0), ("cx", 1, 3), ("cx", 2, 4)], "ZZZZZ")
    assert [part.qubits.tolist() for part in components(chained, make_options())] == [
        [0, 2, 4],
        [1, 3],
    ]


def brickwork(qubits, angles):
    listed = []
    for layer, row in enumerate(angles):
        for place, qubit in enumerate(qubits):
            listed += [("ry", float(row[qubit, 0]), place), ("rz", float(row[qubit, 1]), place)]
        listed += [("cz", p, p + 1) for p, qubit in enumerate(qubits[:-1]) if (qubit + layer) % 2]
    return listed


def test_the_marginals_of_a_wide_shallow_circuit():
    angles = np.random.default_rng(0).uniform(0, 6, (4, 100, 2))
    found = quipucut.marginals(ours(100, brickwork(range(100), angles)), max_memory="20MB")
    for qubit in (0, 31, 63, 64, 99):
        near = range(max(0, qubit - 4), min(100, qubit + 5))
        expected = expected_marginals(len(near), brickwork(near, angles))[near.index(qubit)]
        assert found[qubit] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("method", ["mps", "rank"])
def test_a_tolerance_is_kept(method):
    rng = np.random.default_rng(1)
    listed = brickwork(range(6), rng.uniform(0, 0.15, (2 if method == "rank" else 6, 6, 2)))
    terms = [("ZZIIXI", 3.0), ("IIZZZI", -2.0)]
    expected = sum(weight * expected_value(6, listed, text) for text, weight in terms)
    found = quipucut.expectation(ours(6, listed), terms, method=method, tolerance=0.05)
    assert abs(found - expected) <= 0.05
    found = quipucut.marginals(ours(6, listed), method=method, tolerance=0.01)
    assert abs(found - expected_marginals(6, listed)).max() <= 0.01


def test_each_way_to_write_an_observable():
    listed = two_blocks(2)
    circuit = theirs(6, listed)
    first, second = (expected_value(6, listed, text) for text in ("ZIXIII", "IIIYZZ"))
    assert min(abs(first), abs(second)) > 1e-3
    operator = SparsePauliOp(["IIIXIZ", "ZZYIII", "IIIIII"], [2, -1, 0.5])
    for observable, order, expected in [
        ("zix iii", "natural", first),
        ("-ZIX_III", "natural", -first),
        ("IIIXIZ", "qiskit", first),
        (Pauli("-IIIXIZ"), "natural", -first),
        (Pauli("IIIXIZ"), "qiskit", first),
        (operator, "natural", 2 * first - second + 0.5),
        (operator.to_list(), "qiskit", 2 * first - second + 0.5),
        ({"ZIXIII": 2, "IIIYZZ": np.float32(-1)}, "natural", 2 * first - second),
        ([(2, "ZIXIII"), ("ZIXIII", 1j), ("ZIXIII", 1 - 1j)], "natural", 3 * first),
        ([], "natural", 0.0),
    ]:
        found = quipucut.expectation(circuit, observable, bit_order=order)
        assert type(found) is quipucut.Expectation
        assert found == pytest.approx(expected, abs=1e-12)
    reversed_marginals = quipucut.marginals(circuit, bit_order="qiskit")
    np.testing.assert_allclose(reversed_marginals[::-1], expected_marginals(6, listed), atol=1e-12)


@pytest.mark.parametrize(
    ("observable", "cause"),
    [
        ("ZZZ", "3 letters"),
        ("ZQ", "contains 'Q'"),
        ("Zé", "contains 'é'"),
        (["ZZ", "XX"], "pairs"),
        (None, "found None"),
        ({"ZZ": float("nan")}, "finite"),
        ({"ZZ": None}, "finite"),
        ({3: 1.0}, "expected a Pauli string"),
        ({"ZZ": 1j}, "Hermitian"),
        (Pauli("iZZ"), "Hermitian"),
        (SparsePauliOp("Z"), "1 qubits"),
        (SparsePauliOp(["ZZ"], np.array([Parameter("a")])), "unbound"),
    ],
)
def test_a_bad_observable_is_named(observable, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        quipucut.expectation(ours(2, [("h", 0)]), observable)


def test_budgets_are_checked_before_the_work():
    circuit = ours(26, random_gates(26, 1500, 0))
    with pytest.raises(quipucut.MemoryBudgetError, match="max_memory"):
        quipucut.marginals(circuit, method="dense", max_memory="10MB")
    with pytest.raises(quipucut.TimeBudgetError, match="max_seconds"):
        quipucut.expectation(circuit, "Z" * 26, max_seconds=0.01)


def test_many_dear_cones_are_not_all_reduced(monkeypatch):
    """A Fourier transform keeps a basis state a product, but each qubit's cone is most of it."""
    width = 100
    listed = [("x", qubit) for qubit in range(0, width, 3)]
    for qubit in range(width):
        listed.append(("h", qubit))
        listed += [("cp", np.pi / 2 ** (k - qubit), k, qubit) for k in range(qubit + 1, width)]
    assert abs(quipucut.marginals(ours(width, listed), method="sparse") - 0.5).max() < 1e-10
    # `sparse` would win before any cone was planned.
    refusal = Mock(side_effect=quipucut.MemoryBudgetError)
    monkeypatch.setattr("quipucut.backends.sparse.leaf.Run", refusal)
    mirror = Mock(wraps=sandwich)
    monkeypatch.setattr("quipucut.reductions.expectation.means.sandwich", mirror)
    assert quipucut.plan(ours(width, listed), query="marginals").method == "frame and pauli"
    assert mirror.call_count < width / 2
    assert abs(quipucut.marginals(ours(width, listed)) - 0.5).max() < 1e-10


def test_light_cones_ask_the_last_winner_first_and_choose_again_when_it_is_slow(monkeypatch):
    """Most cones are a few qubits. One has 64 rotated ones, too many for a frame or a vector."""
    small = [("ry", 0.4 + qubit, qubit) for qubit in range(6)] + random_gates(6, 200, 3)
    angles = 0.1 + np.arange(64) / 500
    wide = [("ry", angle, 6 + at) for at, angle in enumerate(angles)]
    wide += [("cx", qubit, qubit + 1) for qubit in range(6, 69)]
    texts = [text for text, _ in random_sum(6, 40, 1, "XYZ")]
    rows = [[*map("IXZY".index, text), *[0] * 64] for text in texts]
    rows = np.array([*rows[:20], [0] * 6 + [1] * 64, [0] * 69 + [2], *rows[20:]], np.uint8)
    paulis = Paulis(len(rows), *np.nonzero(rows), rows[rows > 0])
    asked = Mock(wraps=means.plan_means)
    monkeypatch.setattr(means, "plan_means", asked)
    query, options = means.Means(paulis), make_options(threads=1)
    route, _ = conclude(means.by_cones(ours(70, small + wide), query, options, no_ceiling))
    expected = [expected_value(6, small, text) for text in texts]
    expected[20:20] = np.sin(angles[0]), np.cos(angles).prod()
    assert route.run() == pytest.approx(expected, abs=1e-10)
    assert 1 < [call.args[2].method for call in asked.call_args_list].count("auto") < len(rows) / 4
