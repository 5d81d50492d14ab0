import numpy as np
import pytest
from scipy.linalg import expm

from quipucut import InputError
from quipucut.circuit.synthesis.matrices import matrix_of
from quipucut.formats import as_circuit
from tests.formats.checks import assert_matrix
from tests.formats.exact import assert_entries

cirq = pytest.importorskip("cirq")
sympy = pytest.importorskip("sympy")

from quipucut.formats.cirq.reader import from_cirq  # noqa: E402


class Increment(cirq.ArithmeticGate):
    def registers(self):
        return [[2, 2, 2]]

    def with_registers(self, *registers):
        return self

    def apply(self, value):
        return value + 1


class NotAnX(cirq.XPowGate):
    def _unitary_(self):
        return cirq.unitary(cirq.Y)

    def _apply_unitary_(self, args):
        return NotImplemented


class Composite(cirq.Gate):
    def _num_qubits_(self):
        return 2

    def _decompose_(self, qubits):
        yield cirq.H(qubits[1]).controlled_by(qubits[0], control_values=[False])
        yield cirq.global_phase_operation(1j)


POWERS = [
    getattr(cirq, f"{name}PowGate")
    for name in ("X", "Y", "Z", "H", "CX", "CZ", "XX", "YY", "ZZ", "Swap", "ISwap", "CCX", "CCZ")
]
GATES = [
    *(kind(exponent=e, global_shift=0.3) for kind in POWERS for e in (1, -0.5, 2.37)),
    Increment(),
    NotAnX(),
    Composite(),
    cirq.PhasedXPowGate(phase_exponent=0.3, exponent=2.7, global_shift=0.2),
    cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=0.7),
    cirq.DiagonalGate(np.arange(16) ** 2 / 3),
    cirq.PhaseGradientGate(num_qubits=3, exponent=0.7),
    cirq.ParallelGate(cirq.Y**0.3, 3),
    cirq.BooleanHamiltonianGate(["a", "b", "c"], ["a & b", "b ^ c"], 0.7),
    cirq.UniformSuperpositionGate(5, 3),
    cirq.CliffordGate.CNOT,
    cirq.SingleQubitCliffordGate.Y_nsqrt,
    cirq.rx(0.4),
    cirq.ms(0.4),
    cirq.CSWAP,
    cirq.FSimGate(0.3, 0.8),
    cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5),
    cirq.PhasedXZGate(x_exponent=0.2, z_exponent=1.3, axis_phase_exponent=0.4),
    cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=0.7),
    cirq.GlobalPhaseGate(1j),
    cirq.GlobalPhaseGate(1j).controlled(3),
    cirq.ThreeQubitDiagonalGate(np.arange(8) ** 2 / 3),
    cirq.QuantumFourierTransformGate(4),
    cirq.QubitPermutationGate([2, 0, 1]),
    cirq.ControlledGate(cirq.Y**0.3, control_values=[0, 1, 1]),
    cirq.ControlledGate(cirq.ISWAP, control_values=[1, 0]),
    cirq.ControlledGate(cirq.H, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
    cirq.DensePauliString("XYZ", coefficient=-1j),
    cirq.PauliStringPhasorGate(-cirq.DensePauliString("XYZ"), exponent_neg=0.3, exponent_pos=0.9),
    *(cirq.MatrixGate(cirq.testing.random_unitary(2**n, random_state=n)) for n in (1, 2, 3)),
]


def assert_same(circuit):
    assert_matrix(as_circuit(circuit), circuit.unitary(sorted(circuit.all_qubits())[::-1]))


@pytest.mark.parametrize("gate", GATES, ids=range(len(GATES)))
def test_gate_has_cirqs_matrix(gate):
    width = cirq.num_qubits(gate)
    qubits = cirq.GridQubit.rect(1, width + 1)
    order = np.random.default_rng(1).permutation(width + 1)[:width]
    assert_same(cirq.Circuit(cirq.I.on_each(qubits), gate.on(*(qubits[at] for at in order))))


def test_subcircuits_tags_and_frozen_circuits():
    a, b, c = cirq.LineQubit.range(3)
    inner = cirq.FrozenCircuit(cirq.H(a), cirq.T(a).with_tags("x"), cirq.CX(a, b))
    loop = cirq.CircuitOperation(inner, repetitions=-3, qubit_map={a: c})
    assert_same(cirq.FrozenCircuit(loop, cirq.CircuitOperation(inner).controlled_by(c)))


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        ([False, True], [1]),
        ([(np.True_,), (0, 1)], [2, 3]),
        ([(True, 1), 0], [2]),
        (cirq.SumOfProducts([[False, True], [True, False], [0, 1]]), [1, 2]),
    ],
)
def test_control_values(values, settings):
    *controls, a, b = cirq.LineQubit.range(4)
    chosen = np.diag(np.isin(np.arange(4), settings))
    for target in (cirq.X(b), cirq.Z(a) ** 0.3, cirq.ISWAP(a, b).with_tags("t"), Composite()(b, a)):
        matrix = cirq.Circuit(target).unitary([a, b])
        expected = np.kron(chosen, matrix) + np.kron(np.eye(4) - chosen, np.eye(4))
        for operation in (
            target.controlled_by(*controls, control_values=values),
            cirq.ControlledGate(target.gate, control_values=values)(*controls, *target.qubits),
            cirq.CircuitOperation(cirq.FrozenCircuit(target)).controlled_by(
                *controls, control_values=values
            ),
        ):
            assert_matrix(from_cirq(cirq.Circuit(operation), [b, a, *controls[::-1]]), expected)


def test_one_boolean_control():
    a, b = cirq.LineQubit.range(2)
    for value, order in ((False, [2, 1, 0, 3]), (True, [0, 3, 2, 1])):
        circuit = cirq.Circuit(cirq.X(b).controlled_by(a, control_values=[value]))
        assert_matrix(as_circuit(circuit), np.eye(4)[order])


@pytest.mark.parametrize(
    "gate",
    [
        *(kind() for kind in POWERS),
        cirq.PhasedXPowGate(phase_exponent=0.3),
        cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0.3),
    ],
    ids=str,
)
def test_tiny_powers_keep_their_digits(gate):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    if isinstance(gate, cirq.PhasedXZGate):
        half, tiny = (
            cirq.PhasedXZGate(x_exponent=e, z_exponent=0, axis_phase_exponent=0.3)
            for e in (0.5, 1e-15)
        )
    else:
        half, tiny = gate**0.5, gate**1e-15
    values, basis = np.linalg.eig(cirq.unitary(half))
    generator = (basis * 2j * np.angle(values)) @ np.linalg.inv(basis)
    expected = expm(1e-15 * np.where(abs(generator) > 1e-9, generator, 0))
    assert_entries(from_cirq(cirq.Circuit(tiny(*qubits)), qubits[::-1]), expected)


def test_identity_in_a_phasor_is_the_identity():
    """Cirq's decomposition takes it for Z."""
    gate = cirq.PauliStringPhasorGate(cirq.DensePauliString("XIY"), exponent_neg=0.3)
    projector = (np.eye(8) - cirq.unitary(cirq.DensePauliString("YIX"))) / 2
    circuit = cirq.Circuit(gate(*cirq.LineQubit.range(3)))
    assert_matrix(as_circuit(circuit), expm(0.3j * np.pi * projector))


def test_long_circuit():
    rng = np.random.default_rng(0)
    qubits, narrow = cirq.LineQubit.range(3), [g for g in GATES if cirq.num_qubits(g) in (1, 2)]
    operations = [
        gate(*rng.permutation(qubits)[: cirq.num_qubits(gate)]) for gate in rng.choice(narrow, 100)
    ]
    turns = [cirq.rx(angle)(qubits[0]) for angle in rng.uniform(-9, 9, 100)]
    assert_same(cirq.Circuit(operations, turns, [cirq.ZZ(*qubits[1:]) ** 0.3, *turns]))


def test_a_wide_decomposition_gets_the_phase_of_its_gate():
    class Wide(cirq.Gate):
        def _num_qubits_(self):
            return 9

        def _apply_unitary_(self, args):
            return 1j * args.target_tensor

        def _decompose_(self, qubits):
            return []

    assert as_circuit(cirq.Circuit(Wide()(*cirq.LineQubit.range(9)))).global_phase == 0.5


def test_initial_states():
    a, b, c = cirq.LineQubit.range(3)
    circuit, order = cirq.Circuit(cirq.H(a), cirq.CX(a, c)), [c, a, b]
    vector = cirq.testing.random_superposition(8, random_state=1)
    simulator = cirq.Simulator(dtype=np.complex128)
    for state in (6, [1, 0, 0], vector, vector.reshape(2, 2, 2)):
        expected = simulator.simulate(circuit, qubit_order=order, initial_state=state)
        found = matrix_of(from_cirq(circuit, order, state), 1).reshape(2, 2, 2).T.reshape(-1)
        np.testing.assert_allclose(found, expected.final_state_vector, atol=1e-13)
    product = cirq.KET_IMAG(a) * cirq.KET_ONE(b) * cirq.KET_MINUS(c)
    found = matrix_of(from_cirq(cirq.Circuit(), [c, b, a], product), 1)[:, 0]
    np.testing.assert_allclose(found, product.state_vector(), atol=1e-13)
    channel = cirq.Circuit(cirq.StatePreparationChannel(vector)(c, b, a))
    assert_entries(as_circuit(channel), vector)
    wide = from_cirq(cirq.Circuit(), cirq.LineQubit.range(70), 1 << 69 | 2)
    assert wide.ops[:, 1].tolist() == [0, 68]
    for state in (8, -1, [0, 2, 0], np.ones(8), np.eye(8), "000", cirq.KET_ONE(a)):
        with pytest.raises(InputError, match="the initial state"):
            from_cirq(circuit, order, state)
    with pytest.raises(InputError, match="each qubit of the circuit once"):
        from_cirq(circuit, [a, b])


def test_measurements_are_numbered_as_they_appear():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.reset(a), cirq.H(b), cirq.measure(c, a))
    assert as_circuit(circuit).measured == (2, 0)


def test_refusals():
    a, b = cirq.LineQubit.range(2)
    doubled = cirq.FrozenCircuit(cirq.X(a))
    for _ in range(40):
        doubled = cirq.FrozenCircuit(cirq.CircuitOperation(doubled, repetitions=2))
    for operations, cause in [
        ([cirq.amplitude_damp(0.1)(a)], "has noise; use run"),
        ([cirq.KrausChannel(cirq.kraus(cirq.phase_damp(0.1)), key="k")(a)], "key 'k' is not a"),
        ([cirq.X(b).with_classical_controls("m")], "key 'm' before it is measured"),
        ([cirq.KrausChannel.from_channel(cirq.bit_flip(0.1), key="k")(a)], "has noise and"),
        ([cirq.depolarize(0.1)(a)], "has noise; use run"),
        ([cirq.X(a) ** sympy.Symbol("t")], "unbound parameters: t"),
        ([cirq.rx(float("nan"))(a)], "not finite"),
        ([cirq.IdentityGate(qid_shape=(3,))(cirq.LineQid(0, 3))], "not a qubit"),
        ([cirq.X(a).controlled_by(cirq.LineQid(5, 3), control_values=[2])], "not a qubit"),
        ([cirq.PhasedFSimGate(0.1, chi=float("nan"))(a, b)], "not finite"),
        ([cirq.H(a).controlled_by(b) ** sympy.Symbol("s")], "unbound parameters: s"),
        (doubled, "too many gates"),
        ([], "no qubits"),
    ]:
        with pytest.raises(InputError, match=cause):
            as_circuit(cirq.Circuit(operations))
