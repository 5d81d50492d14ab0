"""The families that keep multi-controlled gates whole, against Qiskit and plain arithmetic."""

import numpy as np
import pytest
from mqt.bench import BenchmarkLevel, get_benchmark
from qiskit import qasm3
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.bench.baselines.base import Program
from quipucut.bench.baselines.qiskit_gates import qiskit_circuit
from quipucut.bench.inputs.conversion import common_text
from quipucut.bench.inputs.parsing import read_circuit
from quipucut.errors import InputError
from quipucut.formats.reading import read_in_full
from quipucut.formats.scan import read_plain
from quipucut.workloads.registry import find_family, generate


def state_of(name, **parameters):
    program = find_family(name).program(2, **parameters)
    return Statevector(qiskit_circuit(Program("", program.num_qubits, program.gates)))


def classical_output(gates, number):
    """What the permutations among the gates make of a basis state."""
    for name, qubits, _ in gates:
        if name in ("x", "cx", "ccx") and all(number >> at & 1 for at in qubits[:-1]):
            number ^= 1 << qubits[-1]
    return number


@pytest.mark.parametrize(("modulus", "base"), [(15, 7), (21, 2), (221, 3), (16, 3)])
def test_shor_computes_each_power_and_clears_its_other_qubits(modulus, base):
    gates = find_family("shor").program(modulus=modulus, base=base, exponent=3).gates
    for power in range(8):
        assert classical_output(gates, power) == power | pow(base, power, modulus) << 3


def test_shor_ends_with_the_inverse_fourier_transform():
    state = state_of("shor", modulus=3, base=2, exponent=3).data.reshape(-1, 8)
    expected = np.zeros_like(state)
    expected[[pow(2, x, 3) for x in range(8)], range(8)] = 1
    np.testing.assert_allclose(state, np.fft.fft(expected) / 8, atol=1e-12)
    gates = find_family("shor").program(modulus=3, exponent=3).gates
    transform = qiskit_circuit(Program("", 3, gates[-7:]))
    np.testing.assert_allclose(
        Statevector.from_int(3, 8).evolve(transform), np.fft.fft(np.eye(8))[3] / 8**0.5, atol=1e-12
    )
    with pytest.raises(InputError, match="common factor"):
        generate("shor", modulus=15, base=6)


def test_qram_pairs_each_address_with_its_word():
    table = np.random.default_rng(2).integers(2, size=(8, 2))
    expected = np.zeros(1 << 13)
    expected[np.arange(8) | table @ [1, 2] << 11] = 8**-0.5
    np.testing.assert_allclose(state_of("qram", address=3, word=2), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "parameters"), [("toffoli", {"additions": 2}), ("hidden_shift", {"faults": 2})]
)
def test_whole_gates_give_the_state_of_clifford_and_t(name, parameters):
    whole = state_of(f"{name}_whole", qubits=8, **parameters)
    np.testing.assert_allclose(whole, state_of(name, qubits=8, **parameters), atol=1e-12)
    assert quipucut.loads(generate(f"{name}_whole")).has_whole_gates


@pytest.mark.parametrize(
    ("algorithm", "qubits"),
    [("qwalk", 5), ("grover", 5), ("multiplier", 8), ("half_adder", 9), ("randomcircuit", 6)],
)
def test_every_reader_finds_mqt_benchs_state_in_whole_gates(tmp_path, algorithm, qubits):
    text = generate("mqt", algorithm=algorithm, qubits=qubits)
    assert "ctrl(" in text and read_plain(text)
    (path := tmp_path / "cell.qasm").write_text(text)
    source = get_benchmark(algorithm, BenchmarkLevel.ALG, qubits)
    state = Statevector(qasm3.loads(text))
    assert state.equiv(Statevector(source.remove_final_measurements(inplace=False)))
    np.testing.assert_allclose(Statevector(read_circuit(path)), state, atol=1e-10)
    ours = quipucut.statevector(quipucut.loads(text), bit_order="qiskit")
    np.testing.assert_allclose(ours, state, atol=1e-10)


HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[8] q;\nqubit[2] w;\nh q;\nrz(0.3) q[1];\n'


@pytest.mark.parametrize(
    ("line", "is_plain"),
    [
        ("ctrl(2) @ x q[3], q[0], w;", True),
        ("ctrl ( 3 )@ h q[3],q[0],w[1],q[5];", True),
        ("ctrl(7) @ p(0.1) q[0],q[1],q[2],q[3],q[4],q[5],q[7],q[6];", True),
        ("ctrl(2) @ p(9.055024322596403e+17) q[3], q[0], q[1];", True),
        ("ctrl(2) @ rz(0.4) q[3], q[0], q[1];", False),
        ("ctrl(2) @ p(2*pi) q[3], q[0], q[1];", True),
        ("negctrl @ ctrl(2) @ swap q[3], q[0], q[1], w[0], q[2];", False),
        ("ctrl(2) @ gphase(0.2) q[3], q[0];", False),
        ("inv @ cswap q[3], q[0], w[0];", False),
    ],
)
def test_a_file_with_modifiers_is_one_circuit_to_every_reader(tmp_path, line, is_plain):
    full, plain = read_in_full(HEADER + line, None), read_plain(HEADER + line)
    assert (plain is not None) == is_plain
    if plain:
        assert plain.global_phase == full.global_phase
        assert all(map(np.array_equal, plain.packed, full.packed))
    state = quipucut.statevector(full, bit_order="qiskit")
    (path := tmp_path / "own.qasm").write_text(HEADER + line)
    (cell := tmp_path / "cell.qasm").write_text(common_text(path))
    assert quipucut.load(cell).has_whole_gates == full.has_whole_gates
    np.testing.assert_allclose(Statevector(read_circuit(cell)), state, atol=1e-10)
    for version in (2, 3):
        again = quipucut.loads(quipucut.dumps(full, version))
        assert version == 2 or again.has_whole_gates == full.has_whole_gates
        ours = quipucut.statevector(again, bit_order="qiskit")
        np.testing.assert_allclose(ours, state, atol=1e-10)


@pytest.mark.parametrize("call", ["@ x q[0], q[1], q[0]", "@ x q[0], q[1]", "@x q[0], q[1], q[2]"])
def test_a_modifier_that_is_misused_is_refused(call):
    with pytest.raises(InputError, match="line 7"):
        quipucut.loads(f"{HEADER}ctrl(2) {call};")
