import cirq
import numpy as np
import pytest
import stim
import sympy
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp, Statevector

import quipucut
from quipucut.formats import as_circuit
from quipucut.observables.conversion import as_observable
from quipucut.observables.files import read_terms
from tests.oracles import ours, random_gates, state_vector

GATES = random_gates(4, 60, 3)
CIRCUIT, STATE = ours(4, GATES), Statevector(state_vector(4, GATES))
FIRST, SECOND = (STATE.expectation_value(Pauli(label)).real for label in ("IXIZ", "YYII"))
SUM = 0.5 * FIRST - 2 * SECOND + 3
Q = cirq.LineQubit.range(4)


@pytest.mark.parametrize(
    ("observable", "expected"),
    [
        *[(text, FIRST) for text in ("Z0 X2", "x2*z0", "Z0X2", "Z(0) @ X(2)", "[Z0 I1 X2]")],
        *[(text, FIRST) for text in ("Z_0 X_2", "+Z_X_", "ZI_XI", "Z_I_X_I", "Z _ X _")],
        ("-__YY", -SECOND),
        ("____", 1),
        ("0.5*ZIXI - 2 Y2 Y3 + 3*I", SUM),
        ("(0.5+0j) [Z0 X2] +\n-2.0 [Y2 Y3] +\n3.0 []", SUM),
        ({"Z0 X2": 0.5, "-__YY": 2, "IIII": 3}, SUM),
        ([("XZ", [2, 0], 0.5), ("YY", (2, 3), -2), ("", [], 3)], SUM),
        ([(Pauli("IXIZ"), 0.5), (-2, stim.PauliString("__YY")), ("I", 3)], SUM),
        (SparseObservable.from_list([("IXIZ", 0.5), ("YYII", -2), ("IIII", 3)]), SUM),
        (SparseObservable.zero(4), 0),
        (stim.PauliString("-Z0*X2"), -FIRST),
        (cirq.X(Q[2]) * cirq.Z(Q[0]), FIRST),
        ((cirq.X(Q[2]) * cirq.Z(Q[0])).mutable_copy(), FIRST),
        (-cirq.DensePauliString("ZIXI"), -FIRST),
        (0.5 * cirq.X(Q[2]) * cirq.Z(Q[0]) - 2 * cirq.Y(Q[2]) * cirq.Y(Q[3]) + 3, SUM),
        (cirq.I(Q[1]), 1),
        (cirq.ProjectorString({Q[3]: 0, Q[1]: 1}, 2), 2 * STATE.probabilities([1, 3])[0b01]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_each_spelling(observable, expected):
    assert min(abs(FIRST), abs(SECOND)) > 1e-2
    assert quipucut.expectation(CIRCUIT, observable) == pytest.approx(expected, abs=1e-12)


def test_bit_order_reverses_only_strings_that_spell_every_qubit():
    for observable in ("_X_Z", "Z0 X2", stim.PauliString("Z_X_"), SparseObservable("IXIZ")):
        assert quipucut.expectation(CIRCUIT, observable, bit_order="qiskit") == pytest.approx(FIRST)


def test_numbered_letters_across_64_qubits():
    circuit = ours(130, [("ry", 0.3, 0), ("cx", 0, 64), ("x", 62), ("ry", 0.5, 129)])
    assert quipucut.expectation(circuit, "Z0 Z62") == pytest.approx(-np.cos(0.3))
    assert quipucut.expectation(circuit, "X129 X64 X0") == pytest.approx(np.sin(0.3) * np.sin(0.5))


def test_what_stim_prints_and_what_it_finds():
    circuit = stim.Circuit("X 0\nH 1\nCX 1 69\nS 69")
    simulator = stim.TableauSimulator()
    simulator.do(circuit)
    for text in ("Z0*I69", "-X1*Y69", "Z0*Z1*Z69"):
        string = stim.PauliString(text)
        expected = simulator.peek_observable_expectation(string)
        assert abs(expected) == 1
        for observable in (string, str(string)):
            assert quipucut.expectation(circuit, observable) == pytest.approx(expected)


def test_cirq_qubits_are_mapped_as_the_circuit_s_are():
    for low, high in (cirq.LineQubit.range(1, 3), (cirq.GridQubit(0, 5), cirq.GridQubit(2, 1))):
        circuit = cirq.Circuit(cirq.H(high), cirq.ry(0.4)(low))
        for form in (circuit, as_circuit(circuit)):
            found = quipucut.expectation(form, cirq.Z(low) + 2 * cirq.X(high))
            assert found == pytest.approx(np.cos(0.4) + 2)
            with pytest.raises(quipucut.InputError, match=r"LineQubit\(0\) is not one of"):
                quipucut.expectation(form, cirq.Z(Q[0]))


@pytest.mark.parametrize(
    ("observable", "cause"),
    [
        ("Z0 Z4", "qubit 4, but the circuit's qubits are 0 to 3"),
        ("Z1 X1", "qubit 1 twice"),
        ("Z_X", "2 letters, or 3 with each underscore"),
        ("Z0 XX", "cannot read"),
        ("ZZII + 3", r"2\*I"),
        ("", "cannot read"),
        ("1e999*Z0", "finite"),
        *[(label, "SparseObservable") for label in ("1Z0", "0110", "Z01", "0II1")],
        ([("ZZ", [0], 1)], "one qubit for each letter"),
        ([("Z", [-1], 1)], "qubit -1"),
        (SparseObservable.from_list([("0+II", np.nan)]), "finite"),
        (SparsePauliOp(["ZZII"], [np.nan]), "finite"),
        (SparseObservable("0+"), "2 qubits"),
        (1j * SparseObservable("0+II"), "Hermitian"),
        (stim.PauliString("iZ"), "Hermitian"),
        (stim.PauliString("Z7"), "qubit 7"),
        (cirq.H(Q[0]), "not a product of Pauli"),
        (cirq.Z(cirq.NamedQubit("a")), "not Cirq's"),
        (cirq.PauliString(cirq.Z(Q[0]), coefficient=sympy.Symbol("w")), "unbound"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_observable_is_named(observable, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        quipucut.expectation(CIRCUIT, observable)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "h.txt").write_bytes(text.encode(encoding))
        return read_terms(tmp_path / "h.txt", 4)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "# energy\n0.5 ZIXI\n\n-2 IIYY  # hopping\n3 IIII\n",
        "Z0 X2 0.5\r\nY2\tY3\t-2\r\nI 3",
        "+Z_X_: 5e-1\n-__YY: 2\n____: 3",
        "0.5 * Z0 X2\n- 2 * Y2 Y3 + 3*I",
        "(0.5+0j) [Z0 X2] +\n(-2+0j) [Y2 Y3] +\n(3+0j) []",
        "ZIXI,0.25\nIIYY,-2\nIIII,3\nZIXI,0.25",
        '"0,5";"ZIXI"\n−2;IIYY\n3;IIII',
        "Run 7\n\n,Pauli,Coefficient,Note\n0,ZIXI,0.5,a\n1,IIYY,-2,\n2,IIII,3,\n,,,",
        "\tweight\tterm\n0\t0,5\tZ0 X2\n1\t-2\tY2 Y3\n2\t3\tI",
        "weight string\n0.5 ZIXI\n-2 IIYY\n3 IIII",
        '{"ZIXI": 0.5, "Y2 Y3": -1, "I": 3, "Y2 Y3": -1}',
        '[["ZIXI", 0.5], ["YY", [2, 3], -2], [3, "IIII"]]',
    ],
)
def test_files_of_terms(read, text):
    expected = as_observable(SparsePauliOp(["IXIZ", "YYII", "IIII"], [0.5, -2, 3]), 4)
    assert read(text) == read(text, "utf-16") == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing\n", "no terms"),
        ("ZIQI 0.5\nZZZZ 1", "line 1: .*'Q'"),
        ("ZZZZ 1\n\nZZZ 2", "line 3: .*3 letters"),
        ("ZZZZ 1\nXXXX 1 2", "line 2"),
        ("ZZZZ;1,500", "line 1: .*thousands"),
        ("ZZZZ;1.500\nXXXX;0,5", "line 2: .*thousands"),
        ("pauli,weight\nZZZZ,0,5", "line 2: .*3 cells"),
        ("pauli,weight\nZZZZ,", "line 2: .*not a number"),
        ("ZZZZ,1\nXXXX,#DIV/0!", "line 2: .*no weight"),
        ("ZZZZ,NaN", "line 1: .*not a number"),
        ("ZZZZ,(1.25)", "line 1: .*negative"),
        ("pauli,real,imag\nZZZZ,0,1", "'imag'"),
        ("(1+1j) ZZZZ", "Hermitian"),
        ('{"ZZZZ": 1,\n}', "line 2: .*JSON"),
    ],
)
def test_a_bad_file_is_named_with_its_line(read, text, cause):
    with pytest.raises(quipucut.InputError, match=f"h.txt.*{cause}"):
        read(text)
