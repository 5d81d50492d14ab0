"""Multi-controlled gates stay whole, and both forms of a circuit have Qiskit's matrix."""

import hashlib
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Statevector

import quipucut
from quipucut import CircuitBuilder
from quipucut.circuit import gates, modifiers
from quipucut.circuit.synthesis import expansion
from quipucut.circuit.whole import CONTROL
from quipucut.costs.choice import conclude, no_ceiling
from quipucut.errors import InputError, MemoryBudgetError, TimeBudgetError
from quipucut.formats import as_circuit
from quipucut.methods.options import make_options
from quipucut.methods.rows import AMPLITUDES
from quipucut.methods.table import simulators
from quipucut.planner import select
from quipucut.planner.routes import Amplitudes
from quipucut.runtime.deadline import Deadline

WIDTH = 6


def matrix_of_rows(circuit):
    """The unitary of `circuit.whole`, from Qiskit's matrices."""
    ops, angles, phase = circuit.whole
    known, values, qubits = library.get_standard_gate_name_mapping(), [], []
    total = Operator(np.exp(1j * math.pi * phase) * np.eye(1 << circuit.num_qubits))
    for (kind, *on), turns in zip(ops.tolist(), angles.tolist(), strict=True):
        qubits += dict.fromkeys(on)
        if kind >= CONTROL:
            values.append(int(kind == CONTROL))
            continue
        gate = known[gates.NAMES[kind]]
        gate = gate.base_class(math.pi * turns) if turns else gate
        chosen = np.arange(1 << len(values)) == sum(v << at for at, v in enumerate(values))
        base = gate.to_matrix()
        matrix = np.kron(base, np.diag(chosen)) + np.kron(np.eye(len(base)), np.diag(~chosen))
        total, values, qubits = total.compose(matrix, qubits), [], []
    return total.data


def assert_both_forms(circuit, matrix):
    assert circuit.has_whole_gates and not circuit.is_lowered
    np.testing.assert_allclose(matrix_of_rows(circuit), matrix, atol=1e-11)
    assert not circuit.is_lowered
    assert circuit.lowered().ops[:, 0].max() < CONTROL
    np.testing.assert_allclose(matrix_of_rows(circuit.lowered()), matrix, atol=1e-11)


def random_circuit(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(WIDTH, global_phase=0.4)
    block = QuantumCircuit(3, global_phase=0.3)
    block.ccx(2, 0, 1), block.s(1), block.cswap(1, 2, 0), block.ry(0.7, 2)
    bases = [
        *(library.XGate(), library.ZGate(), library.HGate(), library.SwapGate()),
        *(library.PhaseGate(0.9), library.RYGate(1.1), library.RZGate(-2.3), library.SXGate()),
        *(library.GlobalPhaseGate(0.6), block.to_gate(), block.to_gate().inverse(annotated=True)),
    ]
    circuit.ccx(3, 1, 0), circuit.ccz(5, 2, 4), circuit.cswap(4, 0, 3)
    for index in rng.permutation(len(bases))[:4]:
        count, base = int(rng.integers(1, 4)), bases[index]
        state, annotated = int(rng.integers(1 << count)), index > 5 or bool(rng.integers(2))
        gate = base.control(count, ctrl_state=state, annotated=annotated)
        circuit.append(gate, rng.permutation(WIDTH)[: gate.num_qubits].tolist())
        circuit.sdg(int(rng.integers(WIDTH)))
    return circuit


@pytest.mark.parametrize("seed", range(12))
def test_circuit_inverse_and_copies_have_qiskits_matrix(seed):
    source = random_circuit(seed)
    matrix, circuit = Operator(source).data, as_circuit(source)
    copies = [pickle.loads(pickle.dumps(circuit)), modifiers.of_whole(WIDTH, circuit.whole)]
    copies.append(CircuitBuilder(WIDTH).compose(circuit).build())
    for one in copies[:2]:
        assert_both_forms(one, matrix)
    assert_both_forms(circuit.inverse(), matrix.conj().T)
    assert_both_forms(copies[2], matrix)
    np.testing.assert_allclose(
        matrix_of_rows(circuit.lowered().inverse()), matrix.conj().T, atol=1e-11
    )


def test_the_builders_gates_have_qiskits_matrices():
    block, theirs = QuantumCircuit(2, global_phase=0.2), QuantumCircuit(5)
    block.h(0), block.cp(0.5, 0, 1)
    theirs.mcx([4, 0, 2], 1, ctrl_state=0b001), theirs.mcp(0.7, [3, 1], 0, ctrl_state=0b10)
    theirs.append(block.to_gate().control(2, ctrl_state=1, annotated=True), [2, 4, 3, 0])
    ours = CircuitBuilder(5).mcx([4, 0, 2], 1, ctrl_state=0b001).mcp(0.7, [3, 1], 0, ctrl_state=2)
    ours.control(as_circuit(block), [2, 4], [3, 0], ctrl_state=1)
    assert_both_forms(ours.build(), Operator(theirs).data)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda b: b.mcx([0, 1], 1), "names one qubit twice"),
        (lambda b: b.mcx(0, 1), "list of controls"),
        (lambda b: b.mcx([0, 1], 2, ctrl_state=4), "not a state of the 2 controls"),
        (lambda b: b.mcp(math.nan, [0, 1], 2), "not finite"),
        (lambda b: b.control(CircuitBuilder(2).build(), [0], [1]), "cannot be placed"),
    ],
)
def test_a_bad_call_is_refused_and_changes_nothing(call, cause):
    with pytest.raises(InputError, match=cause):
        call(builder := CircuitBuilder(3))
    assert builder.build().num_gates == 0


QASM3 = """OPENQASM 3; include "stdgates.inc"; qubit[6] q;
gate g a, b, c, d { rz(0.3) a; ctrl(3) @ p(0.1) a, b, c, d; ccx a, b, c; }
g q[5], q[1], q[2], q[3]; inv @ ccx q[0], q[1], q[2]; negctrl(3) @ gphase(0.3) q[0], q[1], q[2];
ctrl @ pow(2) @ g q[4], q[0], q[1], q[2], q[3];"""
PLAIN = """qreg q[6]; rz(0.3) q[0]; c3x q[0],q[2],q[1],q[3]; cswap q[1],q[0],q[2];
c4x q[5],q[0],q[2],q[1],q[3]; ccx q[0],q[1],q[2];"""


@pytest.mark.parametrize(
    ("text", "digest"),
    [
        (QASM3, "1a741a01ce60"),
        (PLAIN, "11c2d1e1cb67"),
        ("H 0\nREPEAT 3 {\nCCX 0 1 2 2 1 0\nCCZ 0 3 1\n}", "27fb9ed8cff8"),
    ],
)
def test_files_keep_gates_whole_and_lower_to_what_checkpoints_recorded(text, digest):
    circuit = quipucut.loads(text)
    assert_both_forms(circuit, matrix_of_rows(circuit))
    held = repr(circuit.global_phase).encode() + b"".join(map(np.ndarray.tobytes, circuit.packed))
    assert hashlib.sha256(held).hexdigest()[:12] == digest


def test_the_kernels_lower_as_numpy_does():
    builder = CircuitBuilder(70).t(3).cswap(69, 2, 0).ccz(5, 64, 1).cp(0.2, 1, 0).ccx(2, 1, 66)
    rows = builder.build().whole[:2]
    found, expected = (way(*rows, 1e6) for way in (expansion._by_kernels, expansion._by_numpy))
    assert all(map(np.array_equal, found, expected))


def test_a_program_holds_the_lowered_gates_in_their_places():
    builder = CircuitBuilder(70).x(69).x(1).ccx(69, 1, 64).measure(64).rz(0.3, 0)
    with builder.if_test(0):
        builder.mcx([69, 1, 64, 5], 3, ctrl_state=0b0111).cswap(3, 1, 2)
    program = builder.measure(1).measure(2).measure(3).build()
    assert quipucut.run(program, 3, seed=1).bits.tolist() == [[1, 0, 1, 1]] * 3


def test_sizes_are_known_without_lowering():
    small = CircuitBuilder(3).h(0).ccx(0, 1, 2).ccz(0, 1, 2).cswap(0, 1, 2).build()
    assert (small.num_gates, small.lowered_size, small.is_lowered) == (4, 46, False)
    assert small.lowered().num_gates == len(small.ops) == 46
    for count in (3, 5, 8, 16, 39, 80):
        wide = CircuitBuilder(count + 1).mcx(range(count), count).build()
        assert 0.5 < wide.lowered_size / wide.lowered().num_gates < 2


def test_lowering_keeps_to_the_limits_and_can_be_tried_again():
    circuit = modifiers.repeated(CircuitBuilder(3).ccx(0, 1, 2).build(), 1).inverse()
    with pytest.raises(MemoryBudgetError, match="lowering"):
        circuit.lowered(max_memory=100)
    deadline = Deadline()
    deadline.stop(lambda: TimeBudgetError("stopped"))
    with deadline, pytest.raises(TimeBudgetError):
        circuit.lowered()
    assert circuit.lowered().num_gates == 15


def test_a_long_chain_of_blocks_does_not_exhaust_the_stack():
    circuit = CircuitBuilder(4).x(0).x(1).x(2).build()
    for _ in range(601):
        circuit = CircuitBuilder(4).compose(circuit).mcx([0, 1, 2], 3).build()
    assert quipucut.amplitude(pickle.loads(pickle.dumps(circuit)), "1111") == pytest.approx(1)


@pytest.mark.parametrize(
    "row", [row for row in simulators() if AMPLITUDES in row.queries], ids=lambda row: row.name
)
def test_a_method_is_right_even_if_its_caller_has_not_lowered_the_circuit(row):
    source = QuantumCircuit(5)
    source.ry(0.7, range(5))
    source.ccx(0, 1, 2)
    source.mcx([0, 2, 4], 3)
    source.h(1)
    source.cswap(3, 1, 0)
    row, options = replace(row, takes_whole_gates=True), make_options(method=row.name)
    route, _ = conclude(select.estimate(row, as_circuit(source), Amplitudes(), options, no_ceiling))
    evaluator, bits = route.run(), np.array([[1, 1, 0, 0, 0]], np.uint8)
    found = evaluator.amplitudes(bits, 0, evaluator.paths).values().item()
    assert found == pytest.approx(Statevector(source).data[3])
