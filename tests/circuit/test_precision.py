"""States, matrices and multiplexers keep their signs, their small entries and their structure."""

import functools
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXGate, RYGate, RZGate, UGate
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary
from scipy.linalg import block_diag, expm

from quipucut import CircuitBuilder, InputError, Program
from quipucut.circuit import gates, modifiers
from quipucut.circuit.synthesis.matrices import matrix_of
from tests.formats.exact import assert_entries, exact_matrix

TINY = (1e-7, -1e-15, 1e-40)
HADAMARD, NOT = np.array([[1, 1], [1, -1]]) / np.sqrt(2), np.eye(2)[::-1]
ENERGY = SparsePauliOp(["IIX", "IZZ", "YII", "IXI"], [1, 0.5, 0.3, -0.7]).to_matrix()


def prepared(state):
    width = len(state).bit_length() - 1
    return CircuitBuilder(width).prepare(state, range(width)).build()


def from_matrix(matrix):
    width = len(matrix).bit_length() - 1
    return CircuitBuilder(width).unitary(matrix, range(width)).build()


def two_qubit_gates(circuit):
    return int((circuit.ops[:, 0] >= gates.CX).sum())


@pytest.mark.parametrize("seed", range(40))
def test_state_keeps_every_entry(seed):
    rng = np.random.default_rng(seed)
    size = 2 << seed % 4
    state = rng.normal(size=size) + 1j * rng.normal(size=size) * (seed % 3 > 0)
    state *= rng.choice([1, 1, 1e-7, 1e-13, 1e-30, 0][: 6 - seed % 5], size)
    state[rng.integers(size)] = -1
    state /= np.linalg.norm(state)
    assert_entries(prepared(state), state)


def test_states_keep_their_structure():
    for seed in range(25):
        matrix = random_clifford(1 + seed % 5, seed).to_matrix()
        state = np.where(abs(matrix[:, 0]) > 1e-9, matrix[:, 0], 0) * np.exp(0.3j)
        circuit = prepared(state)
        assert circuit.num_rotations == 0
        np.testing.assert_allclose(matrix_of(circuit, 1)[:, 0], state, atol=1e-13)
    factors = [random_unitary(2, seed=seed).data[0] for seed in range(8)]
    assert two_qubit_gates(prepared(functools.reduce(np.kron, factors))) == 0
    one_hot = np.zeros(1 << 12)
    one_hot[1 << np.arange(12)] = 12**-0.5
    circuit = prepared(one_hot)
    assert circuit.num_rotations <= 12 * 12 // 2
    np.testing.assert_allclose(matrix_of(circuit, 1)[:, 0], one_hot, atol=1e-13)


@pytest.mark.parametrize("kept", [1, 0.5, 0.02])
def test_gates_are_linear_in_a_states_entries(kept):
    rng = np.random.default_rng(1)
    state = (rng.normal(size=512) + 1j * rng.normal(size=512)) * (rng.random(512) < kept)
    state /= np.linalg.norm(state)
    circuit = prepared(state)
    assert circuit.num_gates < 5 * len(state)
    np.testing.assert_allclose(matrix_of(circuit, 1)[:, 0], state, atol=1e-12, rtol=0)


def test_a_circuit_remembers_its_states():
    first, second = random_unitary(4, seed=1).data[0], np.array([0.6, -0.8j])
    builder = CircuitBuilder(5).h(1).prepare(first, [4, 0]).cx(1, 4).prepare(second, [2]).phase(1.0)
    circuit = pickle.loads(pickle.dumps(builder.cx(2, 0).measure(0).build()))
    assert (circuit.rest.num_gates, circuit.measured) == (3, (0,))
    expected = QuantumCircuit(5, global_phase=1.0)
    expected.unitary(random_unitary(4, seed=1).transpose(), [4, 0])
    expected.unitary([[0.6, -0.8j], [-0.8j, 0.6]], [2])
    expected.h(1)
    expected.cx([1, 2], [4, 0])
    for state in (matrix_of(circuit)[:, 0], matrix_of(circuit.rest) @ circuit.initial_vector()):
        np.testing.assert_allclose(state, Operator(expected).data[:, 0], atol=1e-14)


def small_matrices(angle):
    turn = UGate(angle, 0.4, -1.3).to_matrix()
    yield from (RXGate(angle).to_matrix(), turn, -turn, turn @ NOT)
    yield from (np.kron(turn, HADAMARD), np.kron(NOT, turn), block_diag(np.eye(2), turn))
    yield block_diag(np.eye(2), NOT) @ np.kron(turn, RYGate(3 * angle).to_matrix())
    yield expm(-1j * angle * ENERGY)
    yield expm(-1j * (angle * ENERGY + np.diag(np.arange(8) / 3)))


@pytest.mark.parametrize("angle", TINY)
def test_matrix_keeps_its_small_entries(angle):
    for matrix in small_matrices(angle):
        assert_entries(from_matrix(matrix), matrix)


@pytest.mark.parametrize("angle", TINY)
@pytest.mark.parametrize("values", [(1,), (0, 1)])
def test_controlled_matrix_keeps_its_small_entries(angle, values):
    for matrix in list(small_matrices(angle))[: 10 - 2 * len(values)]:
        chosen = np.diag(np.arange(1 << len(values)) == values[0] + 2 * sum(values[1:]))
        expected = np.kron(matrix, chosen) + np.kron(
            np.eye(len(matrix)), np.eye(len(chosen)) - chosen
        )
        assert_entries(modifiers.controlled(from_matrix(matrix), values), expected)


def test_a_tiny_phase_in_a_matrix_survives():
    builder = CircuitBuilder(1).h(0).unitary(RZGate(1e-15).to_matrix(), [0]).h(0)
    assert_entries(builder.build(), RXGate(1e-15).to_matrix())


def test_rounding_in_a_clifford_matrix_is_no_rotation():
    rng = np.random.default_rng(2)
    for width in [1, 2] * 60:
        circuit = QuantumCircuit(width)
        for _ in range(rng.integers(1, 8)):
            qubit, angle = int(rng.integers(width)), rng.integers(-4, 5) * np.pi / 2
            getattr(circuit, rng.choice(["rx", "ry", "rz"]))(angle, qubit)
            if rng.random() < 0.3:
                circuit.h(qubit)
            if width == 2 and rng.random() < 0.4:
                circuit.cx(qubit, 1 - qubit)
        assert from_matrix(Operator(circuit).data).num_rotations == 0


@pytest.mark.parametrize("axis", "XYZ")
def test_multiplexed_rotation(axis):
    kind = {"X": RXGate, "Y": RYGate, "Z": RZGate}[axis]
    for angles in ([7.0], [1e-20, 2.0], [0.3, 0, -1e-15, 9.0], [1e-12, 1e-30, 0, 2e-12] * 2):
        width = len(angles).bit_length()
        builder = CircuitBuilder(width).multiplexed_rotation(angles, axis, range(1, width), 0)
        assert_entries(builder.build(), block_diag(*(kind(a).to_matrix() for a in angles)))


def test_multiplexer():
    blocks = [*list(small_matrices(1e-15))[:4], NOT, HADAMARD, np.eye(2), random_unitary(2, 1).data]
    circuit = CircuitBuilder(4).multiplexer(blocks, [1, 2, 3], 0).build()
    assert_entries(circuit, block_diag(*blocks))


@pytest.mark.parametrize("seed", range(30))
def test_controlled_block(seed):
    rng = np.random.default_rng(seed)
    builder = CircuitBuilder(3).phase(0.2)
    for name in rng.choice(["h", "x", "y", "s", "sdg", "t", "cx", "cx", "cx", "cz", "swap"], 25):
        getattr(builder, name)(*rng.permutation(3)[: 1 + (name[0] == "c" or name == "swap")])
    block = builder.build()
    expected = np.kron(matrix_of(block), np.diag([1, 0])) + np.kron(np.eye(8), np.diag([0, 1]))
    np.testing.assert_allclose(matrix_of(modifiers.controlled(block, [0])), expected, atol=1e-13)


def test_a_change_of_basis_needs_no_control():
    block = CircuitBuilder(5).pauli_rotation(0.3, "XYZYX", range(5)).build()
    assert modifiers.controlled(block, [1]).num_rotations == 2


@pytest.mark.parametrize("exponent", [0.5, -0.3, 2.5])
def test_fractional_powers(exponent):
    for seed, width in enumerate([1] * 8 + [2, 3]):
        matrix = random_unitary(1 << width, seed=seed)
        found = matrix_of(modifiers.power(from_matrix(matrix.data), exponent))
        np.testing.assert_allclose(found, matrix.power(exponent).data, atol=1e-12)
    for matrix in (NOT, -NOT, HADAMARD, -np.eye(2), np.diag([-1, 1j]), np.eye(4)[[0, 2, 1, 3]]):
        found = matrix_of(modifiers.power(from_matrix(matrix), exponent))
        np.testing.assert_allclose(found, Operator(matrix).power(exponent).data, atol=1e-12)
    for lower in (
        lambda b, a: b.ry(a, 0),
        lambda b, a: b.rxx(a, 0, 1),
        lambda b, a: b.crx(a, 1, 0),
    ):
        block, wanted = (lower(CircuitBuilder(2), a).build() for a in (1e-15, 1e-15 * exponent))
        found = exact_matrix(modifiers.power(block, exponent))
        np.testing.assert_allclose(found, exact_matrix(wanted), rtol=1e-9, atol=1e-50)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda b: b.prepare([1, 1], [1]), "norm 1"),
        (lambda b: b.prepare([np.nan, 1], [1]), "not finite"),
        (lambda b: b.prepare([0, 1], [1, 2]), "needs 4 entries"),
        (lambda b: b.prepare([0, 1, 0, 0], [1, 0]), "qubit 0, which is in use"),
        (lambda b: b.diagonal([1, 2], [1]), "not unitary"),
        (lambda b: b.multiplexed_rotation([0.1, np.inf], "X", [0], 1), "not finite"),
        (lambda b: b.multiplexed_rotation([0.1], "X", [0], 1), "2 angles"),
        (lambda b: b.multiplexer([NOT, NOT + 1], [0], 1), "not unitary"),
    ],
)
def test_refused_call_changes_nothing(call, cause):
    builder = CircuitBuilder(3).h(0)
    with pytest.raises(InputError, match=cause):
        call(builder)
    assert builder.build().count_gates() == {"h": 1}


@pytest.mark.parametrize("use", [CircuitBuilder.measure, CircuitBuilder.h])
def test_a_measured_qubit_may_be_reset_and_its_next_use_makes_a_program(use):
    builder = CircuitBuilder(1).h(0).measure(0).reset(0)
    assert builder.build().measured == (0,)
    assert isinstance(use(builder, 0).build(), Program)
