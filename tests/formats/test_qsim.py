import numpy as np
import pytest

import quipucut
from quipucut import InputError, loads
from tests.formats.checks import assert_matrix
from tests.oracles import SHARED_CIRCUITS, needs_shared, shared_rows

cirq = pytest.importorskip("cirq")

# Cirq's gates with the matrices that qsim gives these names.
GATES = {
    "h 1": cirq.H,
    "t 1": cirq.T,
    "s 1": cirq.S,
    "x 1": cirq.X,
    "y 1": cirq.Y,
    "z 1": cirq.Z,
    "id1 1": cirq.I,
    "x_1_2 1": cirq.X**0.5,
    "y_1_2 1": cirq.Y**0.5,
    "hz_1_2 1": cirq.PhasedXPowGate(phase_exponent=0.25, exponent=0.5),
    "rx 1 0.3": cirq.rx(0.3),
    "ry 1 0.3": cirq.ry(0.3),
    "rz 1 0.3": cirq.rz(0.3),
    "rxy 1 0.6 0.7": cirq.PhasedXPowGate(
        phase_exponent=0.6 / np.pi, exponent=0.7 / np.pi, global_shift=-0.5
    ),
    "p 0.4": cirq.GlobalPhaseGate(np.exp(0.4j)),
    "id2 1 0": cirq.IdentityGate(2),
    "cz 1 0": cirq.CZ,
    "cnot 1 0": cirq.CNOT,
    "sw 1 0": cirq.SWAP,
    "is 1 0": cirq.ISWAP,
    "fs 1 0 0.8 0.9": cirq.FSimGate(0.8, 0.9),
    "cp 1 0 1.1": cirq.FSimGate(0, 1.1),
    "c 1 rx 0 0.5": cirq.rx(0.5).controlled(),
    "c 1 p 0.5": cirq.GlobalPhaseGate(np.exp(0.5j)).controlled(),
    "c 1 0 y_1_2 2": (cirq.Y**0.5).controlled(2),
    "c 1 fs 0 2 0.3 0.2": cirq.FSimGate(0.3, 0.2).controlled(),
}


@pytest.mark.parametrize("line", GATES)
def test_gate_has_its_matrix(line):
    first, second, third = cirq.LineQubit.range(3)
    operation = GATES[line].on(*[second, first, third][: cirq.num_qubits(GATES[line])])
    assert_matrix(loads(f"3\n0 {line}"), cirq.Circuit(operation).unitary([third, second, first]))


@needs_shared
def test_qsims_sample_circuit():
    (row,) = [row for row in shared_rows("expected.csv") if row["file"].startswith("qsim/")]
    value = quipucut.amplitude(quipucut.load(SHARED_CIRCUITS / row["file"]), row["bits"])
    assert value == pytest.approx(complex(float(row["real"]), float(row["imag"])), abs=2e-13)


def test_measurements():
    assert loads("3\n0 h 0\n1 m 2 0\n2 h 1").measured == (2, 0)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("6 foo 0", "'foo' is not one of"),
        ("6 h 2", "qubit 2"),
        ("6 cz 0", "2 qubits"),
        ("6 rx 0 inf", "not finite"),
        ("6 rx 0 0,5", "not a number"),
        ("6 c 0 x 0", "twice"),
        ("4 x 0", "after time 5"),
        ("h 0", "time must be a whole number"),
    ],
)
def test_refusals(line, cause):
    with pytest.raises(InputError, match=f"line 4: .*{cause}"):
        loads(f"2\n\n5 h 0\n{line}\n")
