import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.random import random_circuit

from quipucut import InputError, Program, load, loads
from tests.formats.checks import assert_matrix, contents, doubling
from tests.oracles import SHARED_CIRCUITS, needs_shared, shared_rows

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def test_every_gate_of_qiskits_larger_qelib1():
    text = HEADER + "qreg a[2]; qreg b[3];\n"
    qubits = ["b[1]", "a[0]", "b[2]", "a[1]", "b[0]"]
    for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS[:-1]:
        angles = ",".join(["2", "0.7", "-pi/5", "sin(1)"][: gate.num_params])
        text += f"{gate.name}({angles}) {','.join(qubits[: gate.num_qubits])};\n"
        qubits.append(qubits.pop(0))
    assert_matrix(loads(text), QuantumCircuit.from_qasm_str(text))


@pytest.mark.parametrize("seed", range(3))
def test_what_qiskit_writes(seed):
    circuit = random_circuit(4, 8, seed=seed)
    circuit.delay(3, 0)
    text = qasm2.dumps(circuit)
    assert_matrix(loads(text), QuantumCircuit.from_qasm_str(text))


def test_custom_gates_registers_and_measurements():
    text = HEADER + (
        "gate inner(t,a) x,y { rx(t/2) x; cu1(a^2) x,y; barrier x; }\n"
        "gate outer(t) x,y { inner(t,1) y,x; inner(2,t) x,y; }\n"
        "qreg p[2]; qreg r[2]; creg c[1]; creg d[2];\n"
        "reset p; h p; outer(0.3) p,r; barrier p,r[0]; outer(0.4) r[1],p;\n"
    )
    assert_matrix(loads(text), qasm2.loads(text.replace("reset p;", "")))
    assert loads(text + "measure r -> d; x p[0];").measured == (-1, 2, 3)


def test_own_definition_of_a_standard_name_is_obeyed():
    assert_matrix(loads(HEADER + "gate h a { x a; } qreg q[1]; h q;"), np.array([[0, 1], [1, 0]]))
    text = "gate rzz(t) a,b { cx a,b; u1(t) b; cx a,b; } qreg q[2]; rzz(0.3) q[0],q[1];"
    assert_matrix(loads(text), np.diag(np.exp([0, 0.3j, 0.3j, 0])))
    assert loads(text).count_gates() == {"p": 2, "cp": 1}
    other = text.replace("u1(t)", "u1(2*t)")
    assert_matrix(loads(other), np.diag(np.exp([0, 0.6j, 0.6j, 0])))


def test_own_mcx_is_not_taken_for_c3x():
    text = "gate mcx a,b,c,d { z a; } qreg q[4]; mcx q[0],q[1],q[2],q[3]; c3x q[0],q[1],q[2],q[3];"
    expected = QuantumCircuit(4)
    expected.z(0)
    expected.mcx([0, 1, 2], 3)
    assert_matrix(loads(text), expected)


def test_opaque_standard_gate_does_not_shift_later_gates():
    text = "opaque delay(t) a; opaque sx a; gate f a { x a; } gate g a { s a; } gate k a { h a; }"
    assert_matrix(
        loads(text + "qreg q[1]; delay(4) q; k q; sx q;"), np.array([[1, 1j], [1, -1j]]) / 2**0.5
    )


def test_names_in_capitals():
    shouted = "QREG Q[2]; qreg q[1]; gate MyGate(Theta) A { RZ(Theta*PI) A; } "
    shouted += "H Q[0]; CNOT Q[0],q[0]; CX Q[1],Q[0]; MyGate(1E-1) Q[1]; U3(1,2,3) q; Sdg q;"
    plain = "qreg q[3]; h q[0]; cx q[0],q[2]; cx q[1],q[0]; rz(0.1*pi) q[1]; u3(1,2,3) q[2];"
    assert contents(loads(shouted)) == contents(loads(plain + "sdg q[2];"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rx(theta) q[0];", "'theta' is an unbound parameter"),
        ("rx(1e999) q[0];", "not finite"),
        ("rx q[0];", "needs its angles"),
        ("gate g(t) a { rx(t) a; } g q;", "needs its angles"),
        ("rx(1/0) q[0];", "divide by zero"),
        ("gate g(t) a { rx(ln(t)) a; } g(-1) q;", "(ln|math domain)"),
        ("opaque box a; box q[0];", "'box' has neither"),
        ("Foo q[0];", "'Foo' was never declared"),
        ("cx q[0], q[0];", "one qubit twice"),
        ("h q[2];", "out-of-range"),
        ("h q[99999999999999999999999];", "outside its register"),
        ("barrier q\nh q[0];", None),
        ("h q[0]", "end-of-file"),
        ("/* h q;", "never closed"),
        ("qreg r[2000000000];", "too many qubits"),
        ("creg r[2000000000];", "too many classical bits"),
        (f"qreg r[{'9' * 5000}];", "too large"),
        (f"rx({'(' * 5000}1{')' * 5000}) q;", "nested brackets"),
        ('include "other.inc";', "only a file can include"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusal_names_the_line_and_cause(line, cause):
    with pytest.raises(InputError, match=f"^line 6: .*{cause}" if cause else "^line [67]"):
        loads(HEADER + f"qreg q[2]; creg c[2]; // a; b\nh q;\nbarrier q; barrier q[0];\n{line}\n")


def test_expansion_is_counted_before_it_is_done():
    for last in ("h a;", ""):
        with pytest.raises(InputError, match="line 63: too many gates"):
            loads(doubling(60, last))
    with pytest.raises(InputError, match="too many gates"):
        loads("qreg q[100000];" + "h q;" * 1000)
    chain = "".join(f"gate g{n + 1} a {{ g{n} a; }}" for n in range(99))
    assert loads(f"qreg q[1]; gate g0 a {{ h a; }} {chain} g99 q;").num_gates == 1
    with pytest.raises(InputError, match="nested gate definitions"):
        loads(f"qreg q[1]; gate g0 a {{ h a; }} {chain} gate deep a {{ g99 a; }}")


def test_lowered_gates_are_limited_too(monkeypatch):
    monkeypatch.setattr("quipucut.circuit.limits.MAX_PACKED_GATES", 1000)
    with pytest.raises(InputError, match="too many elementary gates"):
        loads(doubling(8, "u3(1,2,3) a;"))


def test_limits_are_above_real_use():
    assert loads(doubling(20)).num_gates == 1 << 20
    assert loads("qreg q[10000]; h q;" + "barrier q;" * 10_000).num_gates == 10_000


def test_include_reads_only_beside_the_file(tmp_path):
    folder = tmp_path / "circuits"
    folder.mkdir()
    for place in (tmp_path / "outside.inc", folder / "own.inc"):
        place.write_text("// gates\rgate g a { t a; }\r", encoding="utf-16")
    (folder / "link.inc").symlink_to(tmp_path / "outside.inc")
    (folder / "loop.inc").write_text('include "loop.inc";')
    (folder / "wide.inc").write_text("\n\nqreg r[2000000000];")

    def including(name, rest="g q;"):
        (folder / "main.qasm").write_text(f'qreg q[1];\ninclude "{name}"; {rest}')
        return load(folder / "main.qasm")

    assert including("own.inc").num_rotations == 1
    for name in ("../outside.inc", tmp_path / "outside.inc", "link.inc"):
        with pytest.raises(InputError, match=r"main\.qasm, line 2: .*only beside"):
            including(name)
    for name, rest, message in [
        ("absent.inc", "", "line 2: .*no such file"),
        ("loop.inc", "", r"loop\.inc, line 1: .*includes itself"),
        ("wide.inc", "", r"wide\.inc, line 3: too many qubits"),
        ("own.inc", "\nfoo q;", r"main\.qasm, line 3: 'foo'"),
    ]:
        with pytest.raises(InputError, match=message):
            including(name, rest)


CAUSES = {
    "cycle_17_3": "line 26: .*one qubit twice",
    "vqe_uccsd_n4": "line 225: .*never declared",
}


@needs_shared
@pytest.mark.parametrize("row", shared_rows("refused.csv"), ids=lambda row: row["file"])
def test_public_files_without_an_amplitude(row):
    path = SHARED_CIRCUITS / row["file"]
    if path.stem not in CAUSES:
        assert isinstance(load(path), Program)
        return
    with pytest.raises(InputError, match=f"{path.name}, .*{CAUSES[path.stem]}"):
        load(path)
