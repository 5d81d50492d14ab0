import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, random_clifford, random_unitary

from quipucut import CircuitBuilder, InputError
from quipucut.circuit import gates
from quipucut.circuit.synthesis.matrices import matrix_of
from quipucut.formats import as_circuit

STANDARD = {
    name: gate
    for name, gate in get_standard_gate_name_mapping().items()
    if name not in ("measure", "reset", "delay")
}
SPECIAL = [k * math.pi / 4 for k in range(-17, 18)] + [1e-9, -1e-9, math.pi + 1e-9]


def lowered(name, angles):
    gate = STANDARD[name].base_class(*angles)
    circuit = QuantumCircuit(max(gate.num_qubits, 1))
    circuit.append(gate, [*range(1, gate.num_qubits), 0][: gate.num_qubits])
    return as_circuit(circuit), Operator(circuit).data


def two_qubit_gates(circuit):
    return int((circuit.ops[:, 0] >= gates.CX).sum())


@pytest.mark.parametrize("name", STANDARD)
def test_standard_gate_has_qiskits_matrix(name):
    rng = np.random.default_rng(1)
    count = len(STANDARD[name].params)
    cases = [rng.uniform(-14, 14, count) for _ in range(8 if count else 1)]
    cases += [rng.choice(SPECIAL, count) for _ in range(40 * count)]
    for angles in cases:
        circuit, expected = lowered(name, angles.tolist())
        np.testing.assert_allclose(matrix_of(circuit), expected, atol=3e-14, rtol=0)


@pytest.mark.parametrize("name", [name for name, gate in STANDARD.items() if gate.num_qubits == 2])
def test_schmidt_rank_two_is_one_packed_gate(name):
    circuit, matrix = lowered(name, [0.3, 1.1, -0.7, 2.0][: len(STANDARD[name].params)])
    across = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    rank = np.linalg.matrix_rank(across, 1e-9)
    assert two_qubit_gates(circuit) <= rank // 2


def test_clifford_angles_leave_no_rotation():
    quarters = [k * math.pi / 2 for k in range(-3, 5)]
    for angles in itertools.product(quarters, repeat=3):
        assert CircuitBuilder(1).u(*angles, 0).build().num_rotations == 0
    assert CircuitBuilder(1).u(0, 0.3, math.pi / 2 - 0.3, 0).build().num_rotations == 0
    assert CircuitBuilder(1).u(math.pi, 0.3, 0.3, 0).build().num_rotations == 0
    assert CircuitBuilder(2).cu(math.pi, 0, math.pi, 0, 0, 1).build().num_rotations == 0
    assert CircuitBuilder(2).sx(0).ecr(0, 1).rzz(math.pi / 2, 0, 1).build().num_rotations == 0


@pytest.mark.parametrize(
    ("name", "count"), [("ccx", 7), ("ccz", 7), ("cswap", 7), ("rccx", 4), ("rcccx", 8), ("ch", 2)]
)
def test_t_count(name, count):
    angles = lowered(name, [])[0].angles
    assert np.abs(angles[angles != 0]).tolist() == [0.25] * count


@pytest.mark.parametrize("angle", [1e9 + 0.5, -3e15, 1e22, 1e300])
def test_huge_angles_stay_exact(angle):
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    turn, small = complex(math.cos(angle), math.sin(angle)), np.exp(0.3j)
    expected = np.array([[cos, -small * sin], [turn * sin, turn * small * cos]])
    actual = matrix_of(CircuitBuilder(1).u(angle, angle, 0.3, 0).build())
    np.testing.assert_allclose(actual, expected, atol=1e-14)
    controlled = matrix_of(CircuitBuilder(2).cu(angle, angle, 0.3, 0, 1, 0).build())
    np.testing.assert_allclose(controlled[2:, 2:], expected, atol=1e-14)
    for name in ("rz", "rzz", "crx", "ryy"):
        circuit, expected = lowered(name, [angle])
        np.testing.assert_allclose(matrix_of(circuit), expected, atol=1e-14)


def test_tiny_rotation_survives():
    assert CircuitBuilder(2).rx(1e-20, 0).u(0, 0, 1e-20, 1).build().num_rotations == 2


def test_global_phase_does_not_drift():
    builder = CircuitBuilder(1)
    for _ in range(100_000):
        builder.rz(0.7, 0)
    circuit = builder.build()
    exact = (-Fraction(circuit.angles[0]) * 50_000 + 1) % 2 - 1
    assert circuit.global_phase == float(exact)


def awkward_matrices():
    for width in (1, 2, 3, 4):
        yield random_unitary(1 << width, seed=width).data
        yield np.diag(np.exp(1j * np.arange(1 << width) ** 2))
        yield np.eye(1 << width)[np.random.default_rng(width).permutation(1 << width)]
    local = np.kron(random_unitary(2, seed=1).data, random_unitary(2, seed=2).data)
    yield local
    for size in (1e-4, 1e-6, 1e-9, 1e-12):
        for base in (0, math.pi / 2):
            near = QuantumCircuit(2)
            near.rxx(base + size, 0, 1)
            near.ryy(base + size / 3, 0, 1)
            near.ry(size, 0)
            yield Operator(near).data
            yield local @ Operator(near).data


@pytest.mark.parametrize("matrix", list(awkward_matrices()))
def test_matrix_gate_is_not_rounded(matrix):
    width = len(matrix).bit_length() - 1
    circuit = CircuitBuilder(width).unitary(matrix, range(width)).build()
    np.testing.assert_allclose(matrix_of(circuit), matrix, atol=1e-12, rtol=0)


def test_matrix_gates_keep_their_structure():
    for seed in range(30):
        matrix = np.exp(0.4j) * random_clifford(2, seed).to_matrix()
        circuit = CircuitBuilder(2).unitary(matrix, [0, 1]).build()
        assert circuit.num_rotations == 0
        np.testing.assert_allclose(matrix_of(circuit), matrix, atol=1e-13)
    dressed = lowered("rxx", [0.3])[1] @ np.kron(np.eye(2), random_unitary(2, seed=3).data)
    assert two_qubit_gates(CircuitBuilder(2).unitary(dressed, [0, 1]).build()) == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda b: b.ccx(0, 1, 0), "twice"),
        (lambda b: b.cy(7, 1), "qubit 7"),
        (lambda b: b.h(-1), "qubit -1"),
        (lambda b: b.h(1.0), "qubit 1.0"),
        (lambda b: b.u(0.1, 0.2, math.nan, 0), "not finite"),
        (lambda b: b.rx(10**400, 0), "not finite"),
        (lambda b: b.rx("0.1", 0), "not a real number"),
        (lambda b: b.unitary([[1, 1], [0, 1]], [0]), "not unitary"),
        (lambda b: b.unitary(np.eye(2), [0, 1]), "4×4"),
        (lambda b: b.pauli_rotation(0.1, "XQ", [0, 1]), "XQ"),
    ],
)
def test_refused_call_changes_nothing(call, cause):
    builder = CircuitBuilder(3).h(0).measure(2)
    with pytest.raises(InputError, match=cause):
        call(builder)
    circuit = builder.build()
    assert (circuit.count_gates(), circuit.global_phase, circuit.measured) == ({"h": 1}, 0, (2,))
