import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import UGate

import quipucut
from quipucut import InputError, loads
from quipucut.circuit import Program
from quipucut.circuit.synthesis.matrices import matrix_of
from quipucut.formats import as_circuit
from tests.formats.checks import assert_matrix, contents

stim = pytest.importorskip("stim")
GATES = stim.gate_data().values()
UNITARY = [
    alias for gate in GATES if gate.is_unitary and "SPP" not in gate.name for alias in gate.aliases
]


@pytest.mark.parametrize("name", UNITARY)
def test_gate_has_stims_matrix(name):
    gate = stim.gate_data(name)
    circuit = loads(f"{name} 0" if gate.is_single_qubit_gate else f"{name} 0 1")
    assert circuit.num_rotations == 0
    assert_matrix(circuit, gate.unitary_matrix, atol=1e-7)


def test_every_other_instruction_is_known():
    for gate in GATES:
        try:
            loads(f"H 0\n{gate.name}(0.1) 1")
        except InputError as error:
            assert "not one of Stim's" not in str(error)


def test_pauli_products():
    for product, gate in [("SPP X0*X1", "SQRT_XX"), ("SPP_DAG Y0 * Y1", "SQRT_YY_DAG")]:
        assert_matrix(loads(product), stim.gate_data(gate).unitary_matrix)
    assert_matrix(loads("SPP !Z0"), np.diag([1j, 1]))


def test_products_with_a_repeated_qubit():
    rng = np.random.default_rng(0)
    signs = set()
    for _ in range(60):
        word = "*".join(f"{rng.choice(list('XYZ'))}{rng.integers(2)}" for _ in range(5))
        product = math.prod(map(stim.PauliString, word.split("*")), start=stim.PauliString(2))
        signs.add(product.sign)
        if product.sign.imag:
            with pytest.raises(InputError, match="not Hermitian"):
                loads(f"SPP {word}")
        else:
            matrix = product.to_unitary_matrix(endian="little")
            assert_matrix(loads(f"I 1\nSPP {word}"), ((1 + 1j) * np.eye(4) + (1 - 1j) * matrix) / 2)
    assert signs == {1, -1, 1j, -1j}
    assert_matrix(loads("SPP X0*X0"), np.eye(2))


@pytest.mark.parametrize(
    ("tsim", "plain"),
    [
        ("TPP Z0", "T 0"),
        ("TPP_DAG X0*Z1", "H 0\nCX 0 1\nT_DAG 1\nCX 0 1\nH 0"),
        ("TPP !Z0", "T_DAG 0"),
        ("S[T] 0 1\nS_DAG[T:note#1] 1  # a comment", "T 0\nI 1"),
        ("SPP[T] Z0\nSPP_DAG[T] Z1", "T 0\nT_DAG 1"),
        ("I[R_X(theta=0.3*pi)] 0 1\nI[R_Y(theta=-1e-1*pi)] 0", "R_X(0.3) 0 1\nR_Y(-0.1) 0"),
        ("SPP_DAG[R_PAULI(theta=0.3*pi)] Y0*Y1", "R_YY(-0.3) 0 1"),
        ("H[T] 0\nS[Tag] 0\nI[wait(5)] 0\nT[T] 0", "H 0\nS 0\nT 0"),
    ],
)
def test_tsims_gates_and_tags(tsim, plain):
    assert_matrix(loads(tsim), matrix_of(loads(plain)))


def test_tsims_u3_has_qiskits_phase():
    circuit = stim.Circuit("I[U3(theta=0.1*pi, phi=0.2*pi, lambda=0.7*pi)] 0")
    assert_matrix(as_circuit(circuit), UGate(0.1 * math.pi, 0.2 * math.pi, 0.7 * math.pi))


def test_sweep_bits_are_zero():
    text = "X 0\nCX sweep[0] 1 0 2\nCZ 3 sweep[1] sweep[0] sweep[9]\nYCZ 4 sweep[2]\nM 0 1 2 3 4"
    assert stim.Circuit(text).compile_sampler().sample(1).tolist() == [[1, 0, 1, 0, 0]]
    assert contents(loads(text)) == contents(loads("X 0\nCX 0 2\nM 0 1 2 3 4"))


def test_herald_that_never_fires_keeps_its_place_in_the_record():
    text = "X 1\nREPEAT 2 {\nHERALDED_ERASE(0) 1\n}\nM 1"
    assert stim.Circuit(text).compile_sampler().sample(1).tolist() == [[0, 0, 1]]
    assert loads(text).measured == (-1, -1, 1)


def test_reset_after_the_last_measurement():
    for ending in ("MR 1 0", "M 1 0\nR 0 1", "MR 1\nTICK\nMRZ 0\nDETECTOR rec[-1]"):
        assert contents(loads("H 0\nCX 0 1\n" + ending)) == contents(loads("H 0\nCX 0 1\nM 1 0"))
    for ending in ("MR 0\nH 0", "MR 0\nM 0", "REPEAT 2 {\nMR 0\n}", "M 0\nRX 0"):
        assert isinstance(loads("H 0\n" + ending), Program)


def test_detectors_without_their_measurements():
    with pytest.warns(RuntimeWarning, match=r"line 2.*ignored"):
        assert contents(loads("H 0\nDETECTOR rec[-1]")) == contents(loads("H 0"))
    with pytest.raises(InputError, match=r"line 2.*before the first measurement"):
        loads("X_ERROR(0.1) 0\nDETECTOR rec[-1]")


@pytest.mark.parametrize(
    "text",
    ["REPEAT[a;b] 2 { H 0\n} S 3", "I_ERROR[leak](0.1) 4", "OBSERVABLE_INCLUDE(7) X5", "E(0) x2"],
)
def test_text_reads_as_stim_prints_it(text):
    circuit = stim.Circuit(text)
    assert contents(loads(text)) == contents(as_circuit(circuit.flattened()))
    assert loads(text).num_qubits == circuit.num_qubits


def test_cliffts_gates_take_half_turns():
    text = "T 0\nt_dag 1\nR_X(0.3) 0 2\nR_Y(-2.5) 1\nR_ZZ(0.1) 2 0\nU3(0.1, 0.2, 0.3) 1\n"
    expected = QuantumCircuit(3)
    expected.t(0)
    expected.tdg(1)
    expected.rx(0.3 * math.pi, [0, 2])
    expected.ry(-2.5 * math.pi, 1)
    expected.rzz(0.1 * math.pi, 2, 0)
    expected.rz(0.3 * math.pi, 1)
    expected.ry(0.1 * math.pi, 1)
    expected.rz(0.2 * math.pi, 1)
    expected.rzx(0.7 * math.pi, 2, 0)
    assert_matrix(loads(text + "R_PAULI(0.7) X0*Z2"), expected)


def test_loops_equal_their_unrolling():
    looped = "H 0\nREPEAT 3 {\n SQRT_Y 3\n REPEAT 2 {\n  CX 3 1\n  T 1\n }\n}\nREPEAT 2 {\nM 1\n}"
    flat = "H 0\n" + ("SQRT_Y 3\n" + "CX 3 1\nT 1\n" * 2) * 3 + "M 1 1"
    assert contents(loads(looped)) == contents(loads(flat))


def test_object_keeps_idle_qubits_and_ignores_annotations():
    circuit = stim.Circuit(
        "QUBIT_COORDS(1, 2) 4\nR 0\nRX 1\nTICK\nCX[a#b] 1 0\nX_ERROR(0) 0\nM 1 0\nDETECTOR rec[-1]"
    )
    assert contents(as_circuit(circuit)) == contents(loads("I 4\nH 1\nCX 1 0\nM 1 0"))
    assert as_circuit(circuit).num_qubits == circuit.num_qubits == 5


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("DEPOLARIZE1(1.01) 0", "from 0 to 1, not 1.01"),
        ("DEPOLARIZE2(0.1) 0 0", "twice"),
        ("X_ERROR 0", "1 probability"),
        ("PAULI_CHANNEL_1(0.5, 0.5, 0.5) 0", "add up to 1.5"),
        ("M(-0.01) 0", "from 0 to 1"),
        ("CX rec[-1] 0", "before the first measurement"),
        ("DETECTOR rec[1]", "not an earlier measurement"),
        ("OBSERVABLE_INCLUDE(0.5)", "whole number"),
        ("MXX 0 0", "twice"),
        ("MPAD 2", "0 and 1"),
        ("E(0.1) 0", "Pauli target"),
        ("CX 1 sweep[0]", "can only control a Pauli"),
        ("SWAP sweep[0] 1", "can only control a Pauli"),
        ("SPP X0*Z0", "not Hermitian"),
        ("RX(0.5) 0", "R_X"),
        ("READOUT_NOISE rec[-1]", "1 or 2 probabilities"),
        ("READOUT_NOISE(0.1) 0", "not an earlier measurement"),
        ("LOSS(0.1) 0", "loss or leakage"),
        ("X_ERROR(0.1,) 0", "1 probability"),
        ("I[R_Z(0.5)] 0", "must read R_Z"),
        ("I[U3(theta=1*pi, phi=1*pi)] 0", "must read U3"),
        ("CX 0", "groups of 2"),
        ("CZ 1 1", "twice"),
        ("R_Z(nan) 0", "not finite"),
        ("R_Z 0", "1 angles"),
        ("FOO 0", "'FOO' is not one of"),
        ("H 2000000000", "too many qubits"),
        ("REPEAT 2 {", "never closed"),
        ("}", "closes nothing"),
    ],
)
def test_refusals(line, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        loads(f"# a; comment\nH 0\n{line}\n")


def test_loops_are_counted_before_they_run():
    with pytest.raises(InputError, match="too many gates"):
        loads("REPEAT 2 {\n" * 60 + "H 0\n" + "}\n" * 60)
    with pytest.raises(InputError, match="nested loops"):
        loads("REPEAT 1 {\n" * 2000 + "H 0\n" + "}\n" * 2000)
    assert loads("REPEAT 1 {\n" * 100 + "H 0\n" + "}\n" * 100).num_gates == 1
    assert loads("H 0\nREPEAT 999999999999 {\nTICK\n}").num_gates == 1


@pytest.mark.parametrize(
    "text",
    [
        "SQRT_X[R_X(pi/2)] 0 0",
        "X[U3(1)] 0",
        "X_ERROR() 0\nE() X0\nDETECTOR(1,,2)\nSHIFT_COORDS(1,)\nOBSERVABLE_INCLUDE()",
        "HERALDED_ERASE(1) !1\nHERALDED_PAULI_CHANNEL_1(0, 1, 0, 0) !0\nHERALDED_ERASE(0) !1",
        "PAULI_CHANNEL_1(0.50000001, 0.5, 0) 0",
        "REPEAT 3 { X[#] 0\n} Z[a#b] 1",
    ],
)
def test_lines_that_stim_accepts(text, recwarn):
    circuit = stim.Circuit(text + "\nM 0")
    expected = circuit.compile_sampler().sample(4).tolist()
    for ours in (loads(text + "\nM 0"), circuit):
        assert quipucut.run(ours, 4, seed=1).bits.tolist() == expected
    assert not recwarn


@pytest.mark.parametrize(
    ("line", "meaning"),
    [
        ("I_ERROR[loss](1) 0", "loss"),
        ("II_ERROR[correlated_loss:3](0.1) 0 1", "loss"),
        ("I[LEAKAGE_TRANSITION_1: (0.1, U-->2)] 0", "leakage"),
        ("I_ERROR[heating](0.1) 0", "noise"),
        ("Z[R_Z(theta=0.5*pi)] 0", "rotation"),
    ],
)
def test_a_tag_that_may_change_results_is_not_dropped_silently(line, meaning):
    text = f"X 0\n{line}\n{line}\nM 0"
    for read in (lambda: loads(text), lambda: as_circuit(stim.Circuit(text))):
        with pytest.warns(RuntimeWarning, match=f"line 2: .* is ignored.*{meaning}") as seen:
            assert quipucut.run(read(), 2).counts() == {"1": 2}
        assert len(seen) == 1


def test_cliffts_readout_noise():
    """The certain results are those of Clifft 0.14."""
    for text, expected in {
        "X 0\nM 0 1\nREADOUT_NOISE(1) rec[-2]": "00",
        "X 0\nM 0 1\nREADOUT_NOISE(1, 0) rec[-2] rec[-1]": "11",
        "M !0\nREADOUT_NOISE(0, 1) rec[-1]": "0",
        "M 0\nCX rec[-1] 1\nREADOUT_NOISE(1) rec[-1]\nCX rec[-1] 2\nM 1 2": "101",
    }.items():
        assert quipucut.run(loads(text), 3).counts() == {expected: 3}
    circuit = loads("X 0\nM 0 1\nREADOUT_NOISE(0.1, 0.3) rec[-2] rec[-1]")
    assert quipucut.run(circuit, 4000, seed=1).bits.mean(0) == pytest.approx([0.7, 0.1], abs=0.03)


@pytest.mark.parametrize(
    "line", ["M 0", "MR 0", "MPP X0*X1", "MPAD 0", "HERALDED_ERASE(0.1) 0", "E(0.1) X0"]
)
def test_bits_are_counted_before_a_loop_is_unrolled(line, monkeypatch):
    monkeypatch.setattr("quipucut.formats.stim.reader._play_loop", None)
    with pytest.raises(InputError, match="too many classical bits: 1,001,000"):
        loads(f"REPEAT 1001 {{\nREPEAT 1000 {{\n{line}\n}}\n}}")
