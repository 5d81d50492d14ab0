import codecs
import io
import math
import pickle
import random
import re

import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import Statevector

import quipucut
from quipucut import InputError, QuipuCutError, dumps, load, loads
from quipucut.text import files as text_module
from tests.formats.checks import assert_matrix, contents
from tests.oracles import ours, random_gates, theirs

SAMPLES = {
    "qasm2": (
        '// Schrödinger; x q[0];\nOPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4];\ncreg c[2];\n'
        "gate g(a) x,y { cx x,y; rz(a) y; }\nh q[0];\nt q[0];\ng(pi/5) q[0],q[2];\nsx q[2];\n"
        "measure q[0] -> c[0];\ny q[1];\nmeasure q[2] -> c[1];\n"
    ),
    "qasm3": (
        '// Schrödinger; x q[0];\nOPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q;\nbit[2] c;\n'
        "h q[0];\nfor int i in [0:0] { t q[i]; }\nctrl @ x q[0], q[2];\nrz(pi/5) q[2];\nsx q[2];\n"
        "c[0] = measure q[0];\ny q[1];\nc[1] = measure q[2];\n"
    ),
    "qsim": (
        "# Schrödinger; x\n4\n0 h 0\n1 t 0\n2 c 0 x 2\n3 rz 2 0.6283185307179586\n4 x_1_2 2\n"
        "4 y 1\n5 m 0 2\n"
    ),
    "stim": (
        "# Schrödinger; x\nI 3\nH 0\nREPEAT 1 {\n T 0\n}\nCX 0 2\nR_PAULI(0.2) Z2\nSQRT_X 2\n"
        "M 0\nY 1\nM 2\n"
    ),
}
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Latin-1": lambda text: text.replace(" ", "\xa0").encode("latin-1"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "tabs and blank lines": lambda text: text.replace("\n", " \n\n\t").encode(),
    "pi": lambda text: text.replace("pi/", "π/").encode(),
    "no version": lambda text: re.sub("OPENQASM.*", "", text).encode(),
    "no include": lambda text: re.sub("include.*", "", text).encode(),
    "neither": lambda text: re.sub("(OPENQASM|include).*", "", text).encode(),
    "capitals": lambda text: re.sub(r"\b(h|t|cx|rz|sx)\b", lambda m: m[0].upper(), text).encode(),
}


@pytest.mark.parametrize("form", SAMPLES)
@pytest.mark.parametrize("saved", SAVED)
def test_files_as_they_are_saved(tmp_path, form, saved):
    path = tmp_path / "circuit.txt"
    path.write_bytes(SAVED[saved](SAMPLES[form]))
    assert contents(load(path)) == contents(loads(SAMPLES[form]))


def test_four_formats_and_three_libraries_give_one_amplitude():
    cirq, stim = pytest.importorskip("cirq"), pytest.importorskip("stim")
    qiskit = QuantumCircuit(4)
    qiskit.h(0)
    qiskit.t(0)
    qiskit.cx(0, 2)
    qiskit.rz(math.pi / 5, 2)
    qiskit.sx(2)
    qiskit.y(1)
    a, b, c, d = cirq.LineQubit.range(4)
    steps = [cirq.H(a), cirq.T(a), cirq.CX(a, c), cirq.rz(math.pi / 5)(c), cirq.X(c) ** 0.5]
    expected = Statevector(qiskit).data[0b0011]
    assert abs(expected) > 0.1
    for circuit in [
        *map(loads, SAMPLES.values()),
        qiskit,
        cirq.Circuit(*steps, cirq.Y(b), cirq.I(d)),
    ]:
        assert quipucut.amplitude(circuit, "1100") == pytest.approx(expected, abs=1e-14)
    # A Stim object has Clifford gates only.
    clifford = theirs(4, [("h", 0), ("s", 0), ("cx", 0, 2), ("sx", 2), ("y", 1)])
    value = quipucut.amplitude(stim.Circuit("I 3\nH 0\nS 0\nCX 0 2\nSQRT_X 2\nY 1"), "1100")
    assert value == pytest.approx(Statevector(clifford).data[0b0011], abs=1e-14)


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("H 0\rFOO".encode("utf-16"))))
    with pytest.raises(InputError, match=r"^standard input, line 2: 'FOO'"):
        load("-")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b" \n# nothing\n", "empty"),
        (b"// nothing\nOPENQASM 2.0;", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "binary"),
        (bytes(range(256)), "binary"),
        (b"\0" * 64, "binary"),
        (b"\nhello", "line 2: .* is not OpenQASM"),
        (b'\n{"cirq_type": "Circuit"}', "is not OpenQASM.*Cirq's JSON.*cirq.read_json"),
        (b"QISKIT\x0d\x02\x00\x00\xc8", "QPY file.*qiskit.qpy.load"),
        (b'{"bits": [], "commands": []}', "pytket's JSON"),
        (b"\x1f\x8b\x08\x00", "compressed file; unpack"),
        (pickle.dumps([1]), "pickle"),
        (b"from qiskit import QuantumCircuit", "Python program"),
        (b"OPENQASM 4.0;", "only 2 and 3"),
    ],
)
def test_files_that_are_no_circuit(tmp_path, data, cause):
    (tmp_path / "bad.qasm").write_bytes(data)
    with pytest.raises(InputError, match=rf"bad\.qasm.*{cause}") as refusal:
        load(tmp_path / "bad.qasm")
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_paths_that_cannot_be_read(tmp_path, monkeypatch):
    for path in (tmp_path, tmp_path / "absent.qasm"):
        with pytest.raises(InputError, match=f"{path.name}: cannot be read"):
            load(path)
    monkeypatch.setattr(text_module, "MAX_FILE_BYTES", 10)
    (tmp_path / "large.stim").write_text("H 0\n" * 3)
    with pytest.raises(InputError, match="larger than the limit"):
        load(tmp_path / "large.stim")


@pytest.mark.parametrize("version", [2, 3])
def test_dumps_is_read_by_qiskit_and_by_us(version):
    gates = [*random_gates(3, 60, seed=2), ("p", 1e-7, 0), ("cp", math.pi / 8, 0, 2)]
    text = dumps(ours(3, gates), version)
    read = QuantumCircuit.from_qasm_str(text) if version == 2 else qasm3.loads(text)
    assert_matrix(ours(3, gates), read)
    assert_matrix(loads(text), theirs(3, gates))
    measuring = quipucut.CircuitBuilder(2).add_bits(3).measure(1, 0).measure(0, 2).build()
    assert loads(dumps(measuring, version)).measured == (1, -1, 0)


def test_dumps_needs_only_the_original_qelib1():
    gates = [("h", 0), ("swap", 0, 1), ("cp", 0.3, 0, 1), ("p", 1e-7, 1)]
    assert_matrix(ours(2, gates), qasm2.loads(dumps(ours(2, gates)), strict=True))


JUNK = [
    *"(){}[];,-*/^@$#\"'!.=:\n\0π²٣ ",
    *("0", "-1", "1e999", "nan", "9" * 30, "9" * 5000, "gate", "opaque", "if", "measure", "reset"),
    *("REPEAT 3 {", "rec[-1]", "c", "m", "ctrl @", "pow(-2) @", "include", "barrier", "delay", "U"),
]


def mutated(text, rng):
    tokens = re.findall(r"\w+|.|\n", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.randint(0, 2)] = [rng.choice(["", *rng.choice([JUNK, tokens])])]
    return "".join(tokens)


@pytest.mark.parametrize("form", SAMPLES)
def test_fuzzing_ends_in_nothing_but_our_errors(form, capfd):
    rng = random.Random(0)
    outcomes = set()
    for _ in range(150 if form == "qasm3" else 600):
        try:
            outcomes.add(type(loads(mutated(SAMPLES[form], rng))))
        except QuipuCutError:
            outcomes.add(QuipuCutError)
    assert outcomes == {quipucut.Circuit, QuipuCutError}
    assert capfd.readouterr() == ("", "")
