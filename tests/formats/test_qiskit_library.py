"""Qiskit's library and Aer's states, against Qiskit's simulators or the analytic matrix."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ControlledGate, Gate, Parameter
from qiskit.circuit import library as lib
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    DensityMatrix,
    Operator,
    Pauli,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_statevector,
    random_unitary,
)
from scipy.linalg import block_diag, expm

import quipucut
from quipucut import InputError
from quipucut.circuit.synthesis.matrices import matrix_of
from quipucut.formats import as_circuit
from tests.formats.checks import assert_matrix
from tests.formats.exact import assert_entries

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")

ENERGY = SparsePauliOp(["IX", "ZZ", "YI"], [1, 0.5, 0.3])


def unitary(width, seed=1):
    return random_unitary(1 << width, seed=seed).data


def alone(gate):
    """On qubits in use, so that the whole matrix counts."""
    circuit = QuantumCircuit(max(gate.num_qubits, 1))
    circuit.x([*circuit.qubits] * 2)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def with_controls(matrix, count, setting):
    chosen = np.diag(np.arange(1 << count) == setting)
    return np.kron(matrix, chosen) + np.kron(np.eye(len(matrix)), np.eye(1 << count) - chosen)


def state_of(circuit):
    return matrix_of(as_circuit(circuit), 1)[:, 0]


GATES = [
    lib.CUGate(0.1, 0.2, 0.3, 0.4),
    lib.XXPlusYYGate(0.7, 0.3),
    lib.MCMTGate(lib.UGate(0.7, 0.2, 0.4), 1, 2),
    lib.RVGate(0.3, -0.7, 2.0),
    lib.PauliProductRotationGate(Pauli("-XIY"), 0.7),
    lib.PauliProductRotationGate(Pauli("II"), 0.7),
    lib.PauliEvolutionGate([ENERGY, Pauli("ZI")], 0.7),
    lib.PauliEvolutionGate(SparseObservable("l0"), 0.7),
    lib.PauliEvolutionGate(SparseObservable.from_list([("rX+", 1), ("r0Z", 0.4)]), 0.7),
    lib.UnitaryGate(unitary(2)),
    lib.DiagonalGate(np.exp(1j * np.arange(8) ** 2).tolist()),
    lib.UCRXGate([0.1, 7.0, 0, -0.3]),
    lib.UCRYGate([0.7, 2.0]),
    lib.UCRZGate([0.7, 2.0, 3, 9]),
    *(lib.UCGate([unitary(1, seed & kept) for seed in range(8)]) for kept in (0, 1, 5, 6, 7)),
    lib.UCGate([unitary(1, seed & 2) for seed in range(4)], mux_simp=False),
    lib.UCGate([unitary(1, seed) for seed in range(4)], up_to_diagonal=True),
    lib.Isometry(unitary(3)[:, :2], 0, 0),
    lib.Isometry(unitary(2), 1, 0),
    lib.StatePreparation(unitary(2)[0]),
    lib.StatePreparation("r-l"),
    lib.StatePreparation(5, 3),
    lib.data_preparation.UniformSuperpositionGate(5, 3),
    lib.OrGate(2),
    lib.PhaseOracleGate("a & ~b ^ c"),
    lib.HalfAdderGate(1),
    lib.ExactReciprocalGate(2, 0.7),
    lib.PolynomialPauliRotationsGate(2, [0.1, 0.2, 0.3]),
    lib.quantum_volume(3, seed=1).to_gate(),
]


@pytest.mark.parametrize("gate", GATES, ids=[gate.name for gate in GATES])
def test_gate_its_inverse_and_its_controls(gate):
    matrix = Operator(gate).data
    assert_matrix(as_circuit(alone(gate)), matrix)
    assert_matrix(as_circuit(alone(gate.inverse())), matrix.conj().T)
    if isinstance(gate, Gate) and gate.num_qubits < 4:
        for annotated in (False, True):
            controlled = gate.control(1, ctrl_state=0, annotated=annotated)
            assert_matrix(as_circuit(alone(controlled)), with_controls(matrix, 1, 0))


@pytest.mark.parametrize("count", [2, 7])
def test_rotation_with_many_controls(count):
    for gate in (lib.RYGate(0.3), lib.RXGate(5.0), lib.RZGate(2 * math.pi + 0.1)):
        circuit = QuantumCircuit(count + 1)
        circuit.h(range(count))
        circuit.append(gate.control(count, ctrl_state=1, annotated=True), circuit.qubits)
        expected = with_controls(gate.to_matrix(), count, 1)[:, : 1 << count].sum(axis=1)
        np.testing.assert_allclose(state_of(circuit), expected / 2 ** (count / 2), atol=1e-13)


def tiny_gates(angle):
    turn = lib.UGate(angle, 0.3, 0.9)
    evolution = expm(-1j * angle * ENERGY.to_matrix())
    yield from ((gate, gate.to_matrix()) for gate in (turn, lib.RGate(angle, 0.3)))
    for kind in (lib.RYGate, lib.RXXGate, lib.RZXGate, lib.CRXGate, lib.XXMinusYYGate):
        yield kind(angle), kind(angle).to_matrix()
    yield lib.CUGate(angle, 0.3, 0.9, 0.0), with_controls(turn.to_matrix(), 1, 1)
    yield lib.CUGate(angle, 0.0, 0.0, 0.4), lib.CUGate(angle, 0.0, 0.0, 0.4).to_matrix()
    yield lib.RVGate(0, angle, 0), lib.RYGate(angle).to_matrix()
    yield lib.UnitaryGate(turn.to_matrix()), turn.to_matrix()
    yield lib.HamiltonianGate(ENERGY.to_matrix(), angle), evolution
    yield lib.PauliEvolutionGate(ENERGY, angle), evolution
    yield lib.UCRYGate([angle, 2.0]), block_diag(*(lib.RYGate(a).to_matrix() for a in (angle, 2)))
    yield lib.UCGate([turn.to_matrix(), unitary(1)]), block_diag(turn.to_matrix(), unitary(1))


@pytest.mark.parametrize("angle", [1e-5, -1e-15])
def test_tiny_angles_keep_their_digits(angle):
    for gate, matrix in tiny_gates(angle):
        assert_entries(as_circuit(alone(gate)), matrix)
        assert_entries(
            as_circuit(alone(gate.control(annotated=False))), with_controls(matrix, 1, 1)
        )


def test_controlled_block_with_bound_parameters():
    inner = QuantumCircuit(1)
    inner.ry(2 * Parameter("a"), 0)
    circuit = alone(inner.to_gate().control(annotated=False)).assign_parameters([0.4])
    assert_matrix(as_circuit(circuit), lib.CRYGate(0.8))


def test_controlled_gate_whose_base_is_only_a_name():
    gate = ControlledGate("cg", 2, [], definition=alone(lib.CHGate()), base_gate=Gate("g", 1, []))
    assert_matrix(as_circuit(alone(gate)), lib.CHGate())


def test_a_users_matrix_wins_over_its_definition():
    class Shifted(Gate):
        def _define(self):
            self.definition = alone(lib.CCXGate())

        def to_matrix(self):
            return 1j * lib.CCXGate().to_matrix()

    circuit = alone(Shifted("shifted", 3, []))
    assert_matrix(as_circuit(circuit), circuit)
    assert as_circuit(circuit).num_rotations == 7


def test_evolution_under_a_wide_projector():
    circuit = QuantumCircuit(70)
    circuit.x(range(1, 70))
    circuit.append(lib.PauliEvolutionGate(SparseObservable("1" * 12 + "Y"), 0.4), range(0, 65, 5))
    assert quipucut.amplitude(circuit, "1" * 70) == pytest.approx(math.sin(0.4), abs=1e-12)


@pytest.mark.parametrize(
    "state", [[-1, 0], [1e-20, -1j], [0.6, -1e-12, 0, 0.8j], [0.6, 0.6, -(0.28**0.5), 3e-30]]
)
def test_initialize_gives_its_vector(state):
    width = len(state) // 2
    circuit = QuantumCircuit(width)
    circuit.initialize(state)
    for converted in map(as_circuit, (circuit, alone(lib.StatePreparation(state)))):
        assert_entries(converted, state)


def test_initialize_on_some_of_many_qubits():
    state = random_statevector(8, seed=2).data
    circuit = QuantumCircuit(70)
    circuit.x(3)
    circuit.initialize(state, [69, 0, 64])
    circuit.initialize("1", 5)
    bits = np.zeros(70, int)
    bits[[3, 5, 69, 0]] = 1
    assert quipucut.amplitude(circuit, bits) == pytest.approx(state[3], abs=1e-13)


def test_initialize_with_a_long_index():
    circuit = QuantumCircuit(70)
    circuit.initialize(1 << 69 | 5)
    assert as_circuit(circuit).ops[:, 1].tolist() == [0, 2, 69]


def test_wide_states_take_few_gates():
    state = np.zeros(1 << 14)
    state[[0, -1]] = 0.6, 0.8
    circuit = QuantumCircuit(14)
    circuit.initialize(state)
    assert as_circuit(circuit).num_gates < 40
    assert quipucut.amplitude(circuit, "1" * 14) == pytest.approx(0.8, abs=1e-14)


def test_overlap_of_wide_states():
    first, second = (random_statevector(512, seed=seed) for seed in (1, 2))
    circuit = QuantumCircuit(9)
    circuit.prepare_state(first)
    circuit.append(lib.StatePreparation(second).inverse(), range(9))
    assert state_of(circuit)[0] == pytest.approx(second.inner(first), abs=1e-13)


@pytest.mark.parametrize("width", [3, 9])
def test_isometry_gives_its_columns(width):
    rng = np.random.default_rng(width)
    columns = np.linalg.qr(rng.normal(size=(1 << width, 4)).view(complex))[0]
    circuit = QuantumCircuit(width)
    circuit.ry(1.0, 0)
    circuit.append(lib.Isometry(columns, 0, 0), range(width))
    expected = columns @ [math.cos(0.5), math.sin(0.5)]
    np.testing.assert_allclose(state_of(circuit), expected, atol=1e-12)


def test_aers_initial_states():
    aer = pytest.importorskip("qiskit_aer")
    state, clifford = random_statevector(16, seed=1), random_clifford(4, seed=3)
    source = QuantumCircuit(4)
    source.unitary(unitary(4), range(4))
    source.save_matrix_product_state()
    saved = aer.AerSimulator(method="matrix_product_state").run(source).result().data()
    for start, expected, has_phase in [
        (lambda c: c.set_statevector(state), state, True),
        (lambda c: c.set_unitary(unitary(4)), unitary(4)[:, 0], True),
        (lambda c: c.set_matrix_product_state(*saved.values()), unitary(4)[:, 0], True),
        (lambda c: c.set_density_matrix(DensityMatrix(state)), state, False),
        (lambda c: c.set_stabilizer(clifford), clifford.to_matrix()[:, 0], False),
    ]:
        circuit = QuantumCircuit(4)
        start(circuit)
        circuit.save_statevector()
        circuit.cx(0, 2)
        circuit.save_expectation_value(Pauli("Z"), [1])
        overlap = np.vdot(Statevector(expected).evolve(lib.CXGate(), [0, 2]), state_of(circuit))
        assert (overlap if has_phase else abs(overlap)) == pytest.approx(1, abs=1e-12)
        start(circuit)
        with pytest.raises(InputError, match="only before any gate"):
            as_circuit(circuit)
    mixed = QuantumCircuit(1)
    mixed.set_density_matrix(np.eye(2) / 2)
    with pytest.raises(InputError, match="mixed state"):
        as_circuit(mixed)


def test_scheduled_circuits():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, [1, 2])
    backend = GenericBackendV2(3, seed=1)
    timed = transpile(circuit, backend, scheduling_method="alap", initial_layout=[0, 1, 2])
    assert "delay" in timed.count_ops()
    stretch = circuit.add_stretch("gap")
    circuit.delay(expr.mul(stretch, 2), 1)
    with circuit.box(duration=stretch):
        circuit.delay(stretch, 0)
    for each in (timed, circuit):
        np.testing.assert_allclose(state_of(each)[[0, 7]], 0.5**0.5, atol=1e-13)


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_parameters_must_be_finite(bad):
    for gate in [
        lib.RVGate(bad, 0, 0),
        lib.UCRYGate([0.1, bad]),
        lib.GlobalPhaseGate(bad),
        lib.HamiltonianGate(ENERGY.to_matrix(), 1.0),
        lib.PauliEvolutionGate(ENERGY, bad),
        lib.PauliProductRotationGate(Pauli("X"), bad),
        lib.MCPhaseGate(bad, 3),
        lib.RYGate(bad).control(2, annotated=True),
        lib.SXGate().power(bad, annotated=True),
    ]:
        if gate.name == "hamiltonian":
            gate.params[1] = bad
        with pytest.raises(InputError, match="not finite"):
            as_circuit(alone(gate))


@pytest.mark.parametrize("angle", [2e-5, -1e-15])
def test_tiny_angles_survive_a_state_vector(angle):
    """In doubles, and from a complex amplitude: no gate may add a small one to a large one."""
    long = lib.PauliProductRotationGate(Pauli("YZXZ"), angle)
    for gate, matrix in [*list(tiny_gates(angle))[:-2], (long, long.to_matrix())]:
        for count in (0, 2):
            whole = gate.control(count, annotated=True) if count else gate
            circuit = QuantumCircuit(whole.num_qubits, global_phase=0.3)
            circuit.x(range(count + 1))
            circuit.p(0.37, 0)
            circuit.append(whole, circuit.qubits)
            expected = np.exp(0.67j) * matrix[:, 1]
            first_order = abs(expected) > abs(angle) / 10
            found = state_of(circuit)[(1 << count) - 1 :: 1 << count]
            np.testing.assert_allclose(found[first_order], expected[first_order], rtol=1e-9)
