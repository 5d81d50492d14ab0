import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)
from qiskit.quantum_info import (
    Kraus,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_statevector,
    random_unitary,
)

import quipucut
from quipucut import InputError
from quipucut.circuit.synthesis.matrices import matrix_of
from quipucut.formats import as_circuit
from tests.formats.checks import assert_matrix
from tests.oracles import bit_string, random_gates, theirs


class MatrixOnly(Gate):
    def __init__(self):
        super().__init__("h", 2, [])

    def __array__(self, dtype=None, copy=None):
        return random_unitary(4, seed=5).data


def block(width=2):
    circuit = theirs(width, [*random_gates(width, 9, seed=3), ("swap", 0, 1), ("cp", 0.4, 1, 0)])
    circuit.global_phase = 0.3
    return circuit.to_gate()


OPERATIONS = {
    "mcx": lambda: library.MCXGate(4, ctrl_state=0b0110),
    "wide mcx": lambda: library.MCXGate(6),
    "c3x": lambda: library.C3XGate(),
    "c4x": lambda: library.C4XGate(ctrl_state=5),
    "mcphase": lambda: library.MCPhaseGate(0.7, 3),
    "mcry": lambda: library.RYGate(0.7).control(3, annotated=False),
    "open cx": lambda: library.CXGate(ctrl_state=0),
    "open cu": lambda: library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
    "block": block,
    "controlled block": lambda: block().control(2, ctrl_state=1, annotated=False),
    "annotated": lambda: AnnotatedOperation(
        block(), [InverseModifier(), ControlModifier(2, 2), PowerModifier(-2)]
    ),
    "root": lambda: AnnotatedOperation(block(), PowerModifier(0.5)),
    "unitary": lambda: library.UnitaryGate(random_unitary(8, seed=1)),
    "matrix only": MatrixOnly,
    "permutation": lambda: library.PermutationGate([2, 4, 3, 0, 1]),
    "linear": lambda: library.LinearFunction([[1, 1, 0], [0, 1, 0], [1, 0, 1]]),
    "clifford": lambda: random_clifford(3, seed=2),
    "qft": lambda: library.QFTGate(4),
    "pauli": lambda: library.PauliGate("XYZ"),
    "diagonal": lambda: library.DiagonalGate(np.exp(1j * np.arange(8) ** 2).tolist()),
    "hamiltonian": lambda: library.HamiltonianGate(SparsePauliOp(["XY", "ZI"]).to_matrix(), 0.3),
    "commuting evolution": lambda: library.PauliEvolutionGate(
        SparsePauliOp(["ZZI", "XXZ", "III", "YYI"], [0.5, -1.0, 2.0, 1e-9]), 0.7
    ),
    "clashing evolution": lambda: library.PauliEvolutionGate(
        SparsePauliOp(["IIXY", "IIZI", "ZIII", "XXII", "IIIZ"], [0.5, -1.0, 2.0, 0.3, 1.0]), 0.7
    ),
    "projector evolution": lambda: library.PauliEvolutionGate(SparseObservable("1X+"), 0.7),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_operation_has_qiskits_matrix(name):
    operation = OPERATIONS[name]()
    width = operation.num_qubits
    circuit = QuantumCircuit(width + 1, global_phase=1.1)
    circuit.append(operation, np.random.default_rng(0).permutation(width + 1)[:width].tolist())
    assert_matrix(as_circuit(circuit), circuit)


def test_state_preparation():
    state = random_statevector(8, seed=4)
    circuit = QuantumCircuit(3)
    circuit.initialize(state)
    np.testing.assert_allclose(matrix_of(as_circuit(circuit))[:, 0], state.data, atol=1e-12)


def test_loops_and_boxes_are_unrolled():
    circuit, flat = QuantumCircuit(2), QuantumCircuit(2)
    with circuit.for_loop(range(1, 4)) as index, circuit.box():
        circuit.rx(index / 3, 1)
        circuit.cx(1, 0)
    for index in range(1, 4):
        flat.rx(index / 3, 1)
        flat.cx(1, 0)
    assert_matrix(as_circuit(circuit), flat)


def test_measurements_are_kept_by_classical_bit():
    inner = QuantumCircuit(1, 1)
    inner.measure(0, 0)
    circuit = QuantumCircuit(3, 4)
    circuit.reset(1)
    circuit.measure(2, 0)
    circuit.h(1)
    circuit.barrier()
    circuit.delay(10, 2)
    circuit.append(inner.to_instruction(), [1], [3])
    assert as_circuit(circuit).measured == (2, -1, -1, 1)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda c: c.rx(Parameter("θ"), 0), "unbound parameters: θ"),
        (lambda c: c.rx(math.inf, 0), "instruction 1 .* not finite"),
        (lambda c: c.append(Kraus([np.diag([1, 0.6]), [[0, 0.8], [0, 0]]]), [0]), "has noise"),
        (lambda c: c.append(Gate("cx", 2, []), [0, 1]), "neither a definition nor a matrix"),
        (
            lambda c: c.append(
                library.PauliEvolutionGate(SparsePauliOp(["X" * 9, "Z" * 9])), range(9)
            ),
            "decompose",
        ),
    ],
)
def test_refusals(spoil, cause):
    circuit = QuantumCircuit(9, 1)
    circuit.h(0)
    spoil(circuit)
    with pytest.raises(InputError, match=cause):
        as_circuit(circuit)


def test_doubling_definitions_in_an_object_are_refused():
    text = "qreg q[1]; gate g0 a { U(1,0,0) a; }"
    text += "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(60))
    with pytest.raises(InputError, match="too many gates"):
        as_circuit(qasm2.loads(text + "g60 q;"))


@pytest.mark.parametrize("thing", ["file.qasm", None, quipucut.CircuitBuilder(1)])
def test_other_objects_are_refused(thing):
    with pytest.raises(InputError, match="expected a quipucut, Qiskit, Cirq or Stim circuit"):
        as_circuit(thing)


@pytest.mark.parametrize(
    "name",
    ["ae", "dj", "grover", "hhl", "qaoa", "qft", "qpeinexact", "qwalk", "randomcircuit", "wstate"],
)
def test_mqt_bench_circuit(name):
    bench = pytest.importorskip("mqt.bench")
    circuit = bench.get_benchmark(name, bench.BenchmarkLevel.ALG, 5)
    state = Statevector(circuit.remove_final_measurements(inplace=False)).data
    strings = [bit_string(index, circuit.num_qubits) for index in range(len(state))]
    np.testing.assert_allclose(quipucut.amplitudes(circuit, strings), state, atol=1e-10)
