import numpy as np
import pytest

from quipucut import InputError
from quipucut.formats import as_circuit
from tests.formats.checks import assert_matrix

cirq = pytest.importorskip("cirq")
sympy = pytest.importorskip("sympy")

POWERS = [
    getattr(cirq, f"{name}PowGate")
    for name in ("X", "Y", "Z", "H", "CX", "CZ", "XX", "YY", "ZZ", "Swap", "ISwap", "CCX", "CCZ")
]
GATES = [
    *(kind(exponent=e, global_shift=0.3) for kind in POWERS for e in (1, -0.5, 2.37)),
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
        ([cirq.measure(a), cirq.X(a)], "moment 1 .* mid-circuit measurement"),
        ([cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m")], "conditional"),
        ([cirq.depolarize(0.1)(a)], "noise"),
        ([cirq.X(a) ** sympy.Symbol("t")], "unbound parameters: t"),
        ([cirq.rx(float("nan"))(a)], "not finite"),
        ([cirq.measure(a, invert_mask=(True,))], "inverted"),
        ([cirq.IdentityGate(qid_shape=(3,))(cirq.LineQid(0, 3))], "not a qubit"),
        (doubled, "too many gates"),
        ([], "no qubits"),
    ]:
        with pytest.raises(InputError, match=cause):
            as_circuit(cirq.Circuit(operations))
