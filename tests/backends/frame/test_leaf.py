import itertools
import math
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

from quipucut.backends.frame import preparation, runner, sweeps
from quipucut.backends.frame.leaf import prepare
from quipucut.circuit import Circuit, gates
from quipucut.formats import as_circuit
from quipucut.methods.options import make_options
from tests.oracles import (
    ANY_ANGLE,
    CLIFFORD,
    CLIFFORD_T,
    bit_rows,
    ours,
    random_gates,
    state_vector,
    theirs,
)

OPTIONS = make_options(threads=2)


def values(leaf, bits):
    return leaf.amplitudes(bits, 0, 1).values()


@pytest.mark.parametrize("names", [CLIFFORD, CLIFFORD * 3 + ("t",), CLIFFORD_T, ANY_ANGLE])
def test_every_readout_matches_qiskit(names):
    for seed in range(60):
        width = 1 + seed % 7
        listed = random_gates(width, 2 * seed, seed, names)
        leaf = prepare(ours(width, listed), OPTIONS)
        expected = state_vector(width, listed)
        bits = bit_rows(range(2**width), width)
        np.testing.assert_allclose(values(leaf, bits), expected, atol=1e-12)
        np.testing.assert_allclose(leaf.vector(), expected, atol=1e-12)
        singly = [values(leaf, row[None])[0] for row in bits]
        np.testing.assert_allclose(singly, expected, atol=1e-12)


@pytest.mark.parametrize("total", [64, 65, 130, 200])
def test_a_circuit_spread_across_word_boundaries(total):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        places = np.array([63, total - 1 if total > 64 else 62, *rng.choice(62, 5, replace=False)])
        listed = random_gates(7, 90, seed)
        spread = [
            (name, *(int(places[a]) if isinstance(a, int) else a for a in arguments))
            for name, *arguments in listed
        ]
        bits = np.zeros((128, total), np.uint8)
        bits[:, places] = bit_rows(range(128), 7)
        found = values(prepare(ours(total, spread), OPTIONS), bits)
        np.testing.assert_allclose(found, state_vector(7, listed), atol=1e-12)


def test_an_amplitude_too_small_for_a_double_keeps_its_exponent():
    width = 2501
    listed = [("h", qubit) for qubit in range(width)] + [("t", 2400), ("cz", 3, 2400)]
    bits = np.zeros((1, width), np.uint8)
    bits[0, [3, 2400]] = 1
    mantissa, exponent = prepare(ours(width, listed), OPTIONS).amplitudes(bits, 0, 1)
    scaled = mantissa[0] * 2.0 ** (exponent[0] + width / 2)
    assert scaled == pytest.approx(-np.exp(1j * math.pi / 4))


def test_a_tiny_rotation_survives():
    leaf = prepare(ours(1, [("rx", 1e-9, 0)]), OPTIONS)
    assert values(leaf, bit_rows([1], 1))[0] == pytest.approx(-5e-10j, rel=1e-6, abs=0)


def slotted(width, slots, seed):
    """A circuit with slots, and a function from a setting to Qiskit's state."""
    pieces = [random_gates(width, 10, 100 * seed + piece) for piece in range(slots + 1)]
    built = [ours(width, piece) for piece in pieces]
    ops, angles = [built[0].ops], [built[0].angles]
    for slot, piece in enumerate(built[1:]):
        ops += [[[gates.SLOT, slot % width, slot % width]], piece.ops]
        angles += [[0.0], piece.angles]
    phase = sum(piece.global_phase for piece in built)
    matrices = [Operator(theirs(width, piece)).data for piece in pieces]

    def expected(setting):
        state = matrices[0][:, 0]
        for slot, diagonal in enumerate(setting):
            state = matrices[slot + 1] @ (diagonal[np.arange(2**width) >> slot % width & 1] * state)
        return state

    return Circuit(width, np.concatenate(ops), np.concatenate(angles), phase), expected


def settings(slots, seed):
    """Every path in counting order, then repeats and jumps."""
    rng = np.random.default_rng(seed)
    terms = rng.normal(size=(slots, 2, 2)) + 1j * rng.normal(size=(slots, 2, 2))
    terms[0] = np.eye(2)
    paths = list(itertools.product(range(2), repeat=slots))
    paths += [paths[-1], *(paths[i] for i in rng.integers(len(paths), size=6))]
    return terms[np.arange(slots), np.array(paths)]


@pytest.fixture(params=["one call", "settings on threads", "table on threads"])
def route(request, monkeypatch):
    if request.param != "one call":
        monkeypatch.setattr("quipucut.backends.frame.leaf._LONGEST_CALL", 0.0)
    if request.param == "table on threads":
        monkeypatch.setattr(sweeps, "THREADED_RANK", 2)
        monkeypatch.setattr(runner, "THREADED_RANK", 2)


@pytest.mark.parametrize("spare", [0, 40, 10**6])
@pytest.mark.parametrize("count", [1, 32])
def test_settings_share_work_within_any_memory(route, spare, count):
    for seed in range(3):
        circuit, expected = slotted(5, 4, seed)
        memory = prepare(circuit, OPTIONS).memory + 16 * spare
        leaf = prepare(circuit, make_options(threads=2, max_memory=memory))
        diagonals, indices = settings(4, seed), np.arange(32)[-count:]
        found = leaf.slot_amplitudes(diagonals, bit_rows(indices, 5)).values()
        np.testing.assert_allclose(found, [expected(s)[indices] for s in diagonals], atol=1e-11)


def test_a_readout_in_pieces(route):
    listed = random_gates(9, 200, 11)
    leaf, expected = prepare(ours(9, listed), OPTIONS), state_vector(9, listed)
    assert leaf.rank == 9
    table = leaf.coefficients()
    for index in (3, 200, 511):
        bits = bit_rows([index], 9)
        assert values(leaf, bits)[0] == pytest.approx(expected[index], abs=1e-12)
        found = leaf.resume(table, leaf.circuit.num_gates, None, bits).values()[0]
        assert found == pytest.approx(expected[index], abs=1e-12)
    np.testing.assert_allclose(leaf.vector_of(table), expected, atol=1e-12)


def test_two_frames_join_by_a_kronecker_product():
    left, right, rest = (random_gates(3, 30, 1), random_gates(4, 30, 2), random_gates(7, 30, 3))
    moved = [(n, *(a + 3 if isinstance(a, int) else a for a in args)) for n, *args in right]
    tables = [prepare(c, OPTIONS).coefficients() for c in (ours(4, right), ours(3, left))]
    joint = prepare(ours(7, left + moved + rest), OPTIONS)
    done = ours(7, left + moved).num_gates
    found = joint.resume(np.kron(*tables), done, None, bit_rows(range(128), 7)).values()
    np.testing.assert_allclose(found, state_vector(7, left + moved + rest), atol=1e-12)


def test_the_longest_prefix_within_a_size():
    circuit = ours(8, random_gates(8, 150, 4))
    leaf = prepare(circuit, OPTIONS)

    def rank_after(count):
        return prepare(Circuit(8, circuit.ops[:count], circuit.angles[:count]), OPTIONS).rank

    for rank in range(leaf.rank):
        count = leaf.gates_within(rank)
        assert rank_after(count) <= rank < rank_after(count + 1)
    assert leaf.gates_within(leaf.rank) == circuit.num_gates


def test_a_rotation_about_two_qubits_doubles_the_frame_once():
    angles = [0.3, -2.9, 1e-9, 5.0, math.pi / 4, 1.6]
    circuit = QuantumCircuit(12)
    circuit.h(range(12))
    for pair, angle in enumerate(angles):
        circuit.rzz(angle, 2 * pair, 2 * pair + 1)
    leaf = prepare(as_circuit(circuit), OPTIONS)
    assert leaf.rank == len(angles)
    np.testing.assert_allclose(leaf.vector(), Statevector(circuit).data, atol=1e-14)
    almost = [("h", 0), ("h", 1), ("p", 0.3, 0), ("p", 0.3, 1), ("cp", -0.6 + 1e-9, 0, 1)]
    found = prepare(ours(2, almost), OPTIONS).vector()
    np.testing.assert_allclose(found, state_vector(2, almost), atol=1e-14, rtol=0)


def test_the_size_is_known_without_a_table():
    listed = [(name, qubit) for qubit in range(90) for name in ("h", "t")]
    leaf = prepare(ours(90, listed), OPTIONS)
    assert leaf.rank == 90
    assert leaf.memory >= 16 * 2.0**90
    assert prepare(ours(90, listed), OPTIONS, 1.0) is None


def test_tracing_in_pieces_changes_nothing(monkeypatch):
    listed = random_gates(6, 120, 5)
    monkeypatch.setattr(preparation, "WORDS_PER_CALL", 50)
    monkeypatch.setattr("quipucut.stabilizer.clifford.WORDS_PER_CALL", 50)
    leaf = pickle.loads(pickle.dumps(prepare(ours(6, listed), OPTIONS)))
    found = values(leaf, bit_rows(range(64), 6))
    np.testing.assert_allclose(found, state_vector(6, listed), atol=1e-12)
