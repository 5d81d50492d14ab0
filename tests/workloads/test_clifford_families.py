"""The Clifford+T families, each on a property that its construction promises."""

import itertools
import math
import re

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Operator, Pauli, Statevector, partial_trace

from quipucut.workloads.clifford import clifford_ebits, random_cliffords
from quipucut.workloads.families.happy import encode
from quipucut.workloads.families.toffoli import add_adder
from quipucut.workloads.program import Program
from quipucut.workloads.registry import generate
from quipucut.workloads.toffolis import add_toffoli
from tests.workloads.qasm import circuit_of, crossings, state_after, state_of

BLOCKS = [range(start, start + 4) for start in (0, 4, 8, 12)]


def schmidt_rank(state, low_qubits):
    return np.linalg.matrix_rank(state.data.reshape(-1, 2**low_qubits), tol=1e-9)


def restricted(circuit, qubits):
    """The gates that stay inside a range of qubits."""
    part = QuantumCircuit(len(qubits))
    for gate in circuit.data:
        indices = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if set(indices) <= set(qubits):
            part.append(gate.operation, [index - qubits[0] for index in indices])
    return part


@pytest.mark.parametrize(
    ("t", "d_top", "d_mid"), list(itertools.product((2, 4, 6), *[range(3)] * 2))
)
def test_hierarchical_counts_are_as_asked(t, d_top, d_mid):
    for seed in (1, 2, 3):
        circuit = circuit_of("hierarchical", seed, t=t, d_top=d_top, d_mid=d_mid)
        assert crossings(circuit, range(8), range(8, 16)) == d_top
        assert crossings(circuit, *BLOCKS[:2]) == crossings(circuit, *BLOCKS[2:]) == d_mid
        assert [restricted(circuit, block).count_ops()["t"] for block in BLOCKS] == [t] * 4


@pytest.mark.parametrize("t", [2, 4, 6])
def test_hierarchical_crossings_do_not_cancel(t):
    for seed in (1, 2, 3):
        circuit = circuit_of("hierarchical", seed, t=t, d_top=2, d_mid=2)
        assert schmidt_rank(Statevector(circuit), 8) == 4
        for half in (range(8), range(8, 16)):
            assert schmidt_rank(Statevector(restricted(circuit, half)), 4) == 4


def test_hierarchical_fills_its_cuts_at_any_width():
    for qubits in (8, 20, 32):
        size = qubits // 4
        circuit = circuit_of("hierarchical", qubits=qubits, t=1, d_top=2 * size, d_mid=size)
        assert crossings(circuit, range(2 * size), range(2 * size, qubits)) == 2 * size
        assert crossings(circuit, range(size), range(size, 2 * size)) == size


def test_ebits_are_the_log_of_the_schmidt_rank():
    for seed in range(12):
        program = Program(6)
        program.extend(random_cliffords(np.random.default_rng(seed), range(6), 6 * seed))
        ebits = clifford_ebits(program.gates, range(3), range(3, 6))
        assert 2**ebits == schmidt_rank(state_after(program), 3)


def test_the_encoder_gives_the_five_qubit_code():
    program = Program(6)
    program.add("h", 5)
    program.add("cx", 5, 0)
    encode(program, range(5))
    state = state_after(program)
    for generator in ("XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"):
        assert state.expectation_value(Pauli("I" + generator[::-1])) == pytest.approx(1)
    # With its reference qubit the code is a perfect tensor, which is to say of distance 3.
    for traced in itertools.combinations(range(6), 3):
        assert np.allclose(partial_trace(state, list(traced)).data, np.eye(8) / 8)


def test_happy_chains_its_encoders():
    simulator = stim.TableauSimulator()
    for name, targets in re.findall(
        r"^(h|s|sdg|cx|cz) (.*);", generate("happy", qubits=69, t=0), re.M
    ):
        getattr(simulator, name.replace("sdg", "s_dag"))(*map(int, re.findall(r"\d+", targets)))
    # A tile's last leg is encoded again, so X on it becomes the next tile's logical X, -XXXXX.
    for tile in range(17):
        before = "I" * 4 * tile
        assert simulator.peek_observable_expectation(stim.PauliString(before + "XZZX")) == 1
    chained = stim.PauliString("I" * 60 + "IXZZ" + "XXXXX")
    assert simulator.peek_observable_expectation(chained) == -1
    assert circuit_of("happy", qubits=29, t=14).count_ops()["t"] == 14


def test_rct_keeps_its_cliffords_as_the_t_count_grows():
    few, many = (generate("deep", t=t).splitlines()[4:] for t in (10, 80))
    cliffords = [line for line in many if not line.startswith("t ")]
    assert cliffords == [line for line in few if not line.startswith("t ")]
    assert (len(cliffords), len(many)) == (3050, 3130)
    places = [index / len(many) for index, line in enumerate(many) if line.startswith("t ")]
    assert np.histogram(places, 4, (0, 1))[0].min() >= 10


def test_the_toffoli_gate_is_exact():
    program = Program(3)
    add_toffoli(program, 2, 0, 1)
    expected = QuantumCircuit(3)
    expected.ccx(2, 0, 1)
    assert Operator(qasm2.loads(program.qasm())) == Operator(expected)


def test_the_adder_adds():
    program = Program(8)
    add_adder(program)
    matrix = Operator(qasm2.loads(program.qasm())).data

    def index(a, b):
        return sum((b >> i & 1) << 2 * i + 1 | (a >> i & 1) << 2 * i + 2 for i in range(4))

    for a, b in itertools.product(range(8), repeat=2):
        assert matrix[index(a, a + b), index(a, b)] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_hidden_shift_ends_at_its_shift(seed):
    text = generate("hidden_shift", seed=seed, qubits=10, ccz=3)
    circuit = qasm2.loads(text)
    shift = int(re.search(r"// shift (\d+)", text)[1][::-1], 2)
    assert Statevector(circuit).data[shift] == pytest.approx(1)
    assert circuit.count_ops()["t"] + circuit.count_ops()["tdg"] == 14 * 3
    faulty = state_of("hidden_shift", seed, qubits=10, ccz=3, faults=2)
    assert abs(faulty.data[shift]) == pytest.approx(math.cos(math.pi / 8) ** 2)
