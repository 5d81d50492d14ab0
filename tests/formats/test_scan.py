"""The fast path against the full readers, which for OpenQASM are Qiskit's parsers."""

import math
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal, localcontext

import pytest
import stim

import quipucut
from quipucut import CircuitBuilder, InputError
from quipucut.circuit import limits
from quipucut.formats import as_circuit, reading
from quipucut.formats.reading import read_in_full
from quipucut.formats.scan import layout, read_plain, reader
from quipucut.formats.scan.templates import derive
from quipucut.formats.scan.vocabulary import vocabulary
from tests.formats.checks import contents
from tests.formats.plain_texts import WRITERS, mutated


@pytest.fixture(autouse=True, params=["python", "compiled"])
def tier(request, monkeypatch):
    def run(plain, compiled, seconds, *arguments):
        return (plain if request.param == "python" else compiled)(*arguments)

    monkeypatch.setattr(reader._TIER, "run", run)


def assert_plain(text):
    circuit = read_plain(text)
    assert circuit is not None, text[:2000]
    assert contents(circuit) == contents(read_in_full(text, None)), text[:2000]


def outcome(text):
    try:
        return contents(as_circuit(quipucut.loads(text)))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("form", WRITERS)
def test_a_plain_text_gives_the_full_readers_circuit(form):
    rng = random.Random(1)
    for _ in range(60):
        assert_plain(WRITERS[form](rng, 12))


@pytest.mark.parametrize("form", WRITERS)
def test_a_damaged_text_gives_the_same_circuit_or_the_same_refusal(form, monkeypatch):
    rng = random.Random(2)
    texts = [mutated(rng, WRITERS[form](rng, 2)) for _ in range(150)]
    with_fast_path = list(map(outcome, texts))
    monkeypatch.setattr(reading, "read_plain", lambda text: None)
    for text, expected in zip(texts, with_fast_path, strict=True):
        assert outcome(text) == expected, text
    assert 20 < sum(isinstance(result, str) for result in with_fast_path) < 135


@pytest.mark.parametrize(
    "text",
    [
        "qreg q[2]; h q[2];",
        "qreg q[2]; cx q[1], q[1];",
        "qreg q[2]; cx q, q[1];",
        "qreg q[2]; qreg a[3]; cx q, a;",
        "qreg q[2]; qreg a[1]; cx q, a;",
        "qreg q[2]; creg q[2];",
        "qreg q[2]; creg c[2]; h c[0];",
        "qreg q[2]; creg c[2]; measure q -> c[0];",
        "qreg q[2]; h q[01];",
        "qreg q[1]; rz q[0];",
        "qreg q[1]; rz(1/0) q[0];",
        "qreg q[1]; rz(1e308*10) q[0];",
        "qreg q[1]; h q[0]; /* open",
        "qreg q[1]; h q[0]; // \0",
        "qreg q[100001];",
        "qreg q[1]; creg c[1000001];",
        "qreg q[100000];" + "h q;" * 301,
        "OPENQASM 2.0; qreg q[1]; h $0;",
        "OPENQASM 3; qubit q; h q[0];",
        "H 100000",
        "CX 0 1 2",
        "R_Z(1e999) 0",
        "2\n0 h 2",
        "2\n1 h 0\n0 h 0",
        "2\n0 rz 0.5",
        "2\n0 h 0 1",
        "0\n",
    ],
    ids=lambda text: text[:50],
)
def test_faults_are_left_to_the_full_readers(text):
    assert read_plain(text) is None
    with pytest.raises(InputError):
        quipucut.loads(text)


@pytest.mark.parametrize(
    "text",
    ["qreg q[2]; creg c[2]; measure q -> c; h q[1];", "qreg q[2]; h q[0]; reset q;", "M 0\nH 0"],
)
def test_programs_are_left_to_the_full_readers(text):
    assert isinstance(quipucut.loads(text), quipucut.Program)


def test_a_quotient_of_integers_is_plain_only_in_openqasm_2():
    assert_plain("OPENQASM 2.0; qreg q[1]; p(3/2) q[0];")
    for quotient in ("3/2", "(1 + 2)/2", "pi*(3/2)", "0.5 + 3/2"):
        assert read_plain(f"OPENQASM 3; qubit[1] q; p({quotient}) q[0];") is None


@pytest.mark.parametrize("text", ["qreg q[2]; h q; x q;", "H 0 1\nX 0 1", "1\n" + "0 h 0\n" * 4])
def test_the_limit_on_gates_holds(text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_GATES", 3)
    with pytest.raises(InputError, match="too many gates"):
        quipucut.loads(text)


def test_decimals_round_as_pythons_do():
    rng, numbers = random.Random(3), ["4.9e-324", "2.2250738585072011e-308", "1e-400"]
    with localcontext(prec=200):
        for _ in range(300):
            low = rng.uniform(0.01, 3)
            halfway = (Decimal(low) + Decimal(math.nextafter(low, 4))) / 2
            numbers += [str(halfway + nudge * Decimal("1e-70")) for nudge in (-1, 0, 1)]
    expected = CircuitBuilder(1)
    for number in numbers:
        expected.p(float(number), 0)
    text = "qreg q[1];" + "".join(f"p({number}) q[0];" for number in numbers)
    assert contents(read_plain(text)) == contents(expected.build())


def test_each_formula_gives_the_builders_own_angles():
    rng, lines = random.Random(4), ["qreg q[2];"]
    special = ("0", "pi/2", "-pi/2", "pi", "pi/4", "2*pi")
    for name, count in (("r", 2), ("u2", 2), ("u3", 3), ("rx", 1), ("ry", 1), ("rz", 1), ("p", 1)):
        for _ in range(100 * count**2):
            angles = [rng.choice([*special, *[repr(rng.gauss(0, 4))] * 6]) for _ in range(count)]
            lines.append(f"{name}({','.join(angles)}) q[0];")
    for name in ("cp", "crx", "cry", "crz", "rxx", "ryy", "rzz", "rzx"):
        lines += [f"{name}({rng.gauss(0, 4)}) q[1], q[0];" for _ in range(50)]
    assert_plain("\n".join(lines))
    for form in ("0 rxy 0 {} {}", "0 fs 0 1 {} {}", "0 cp 0 1 {}", "U3({}, {}, {}) 0"):
        lines = [form.format(*(rng.gauss(0, 4) for _ in range(3))) for _ in range(100)]
        assert_plain("\n".join(lines if form[0] == "U" else ["2", *lines]))


def test_the_usual_rotations_need_one_template_for_all_their_angles():
    for dialect in (layout.QASM3, layout.STIM, layout.QSIM):
        for gate in set(vocabulary(dialect)[1].values()):
            rare = dialect == layout.QASM3 and gate.width == 2 and gate.num_angles > 1
            if gate.action == layout.GATE and gate.num_angles and not rare:
                assert derive(gate, [layout.GENERIC] * gate.num_angles) is not None, gate


def test_more_templates_than_the_tables_hold():
    assert_plain("qreg q[1];" + "".join(f"rz({count}e-19) q[0];" for count in range(1, 2500)))


def test_a_text_that_expands_beyond_its_first_room():
    text = "qreg a[1300]; qreg b[1300]; qreg c[1300]; ccx a, b, c; ccx c, a, b; cswap b, a, c;"
    assert_plain(text + " rz(0.3) a; rx(0.1) b;")
    assert read_plain(text + " rz(0.3) a; rx(0.1) b; cx a, a;") is None


def test_many_registers():
    names = [f"r{count}" for count in range(1500)]
    assert_plain("".join(f"qreg {n}[1];" for n in names) + "".join(f"h {n};" for n in names[::-7]))


@pytest.mark.parametrize("version", [2, 3])
def test_what_dumps_writes_is_plain(version):
    circuit = CircuitBuilder(3).swap(0, 2).rx(0.3, 1).cp(1e-9, 1, 0).ccx(2, 0, 1).measure(1, 2)
    assert_plain(quipucut.dumps(circuit.build(), version))


def test_files_and_stims_objects_take_the_fast_path(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "read_in_full", None)
    monkeypatch.setattr("quipucut.formats.stim.reader.read_stim", None)
    expected = contents(CircuitBuilder(2).h(1).cx(1, 0).build())
    assert contents(as_circuit(stim.Circuit("H 1\nCX 1 0"))) == expected
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "latin-1"):
        for text in ("H 1\r\nCX 1 0", "# Zürich\nH\xa01\nCX 1 0"):
            (tmp_path / "bell").write_bytes(text.encode(encoding))
            assert contents(quipucut.load(tmp_path / "bell")) == expected


def test_circuits_stay_apart_across_calls_and_threads():
    rng = random.Random(5)
    texts = [WRITERS["stim"](rng, 100) for _ in range(16)]
    with ThreadPoolExecutor(4) as pool:
        circuits = list(pool.map(read_plain, texts))
    assert list(map(contents, circuits)) == [contents(read_in_full(text, None)) for text in texts]


@pytest.mark.parametrize("tier", ["python"], indirect=True)
def test_small_texts_need_neither_numba_nor_qiskit():
    script = """if True:
        import sys, quipucut
        quipucut.loads("qreg q[5]; u3(1, 2, 3) q; c4x q[0], q[1], q[2], q[3], q[4];")
        quipucut.loads("OPENQASM 3; qubit[2] q; bit[2] c; rz(pi/3) q; c = measure q;")
        quipucut.loads("H 0\\nR_X(0.1) 1")
        quipucut.loads("2\\n0 fs 0 1 0.1 0.2")
        assert not {"numba", "qiskit"} & set(sys.modules)
        # However long it is, a text that starts with more than plain gates needs no kernel.
        quipucut.loads("REPEAT 2 {\\nH 0\\n}\\n#" + " " * 10_000_000)
        assert "numba" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script], check=True)
