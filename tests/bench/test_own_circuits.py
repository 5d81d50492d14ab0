"""A user's own files, as a workload and through `quipucut bench`."""

import cmath
import math

import cirq
import numpy as np
import pytest
import yaml
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.bench.__main__ import main as harness
from quipucut.bench.inputs.cells import read_cells, write_cells
from quipucut.bench.inputs.config import load_config
from quipucut.bench.inputs.parsing import read_circuit
from quipucut.bench.measure import standalone
from quipucut.bench.store.measurements import read_rows
from quipucut.bench.store.runs import verdict
from quipucut.bench.workflow.triggers import check_experiment
from quipucut.cli.main import main
from quipucut.errors import InputError
from tests.bench.harness import WORKFLOWS, bare_workflows, fake, isolated  # noqa: F401

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] r;\n'
PLAIN = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\nt q[1];\n'


def by_qiskit(build, phase=0.0):
    circuit = QuantumCircuit(3, global_phase=phase)
    for name, *arguments in build:
        getattr(circuit, name)(*arguments)
    return Statevector(circuit).data


def by_cirq():
    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.X(a) ** 0.5, cirq.H(b), cirq.FSimGate(0.3, 0.7)(a, b), cirq.rz(0.4)(c)]
    return cirq.Circuit(gates).final_state_vector(qubit_order=[c, b, a], dtype=np.complex128)


SIMPLE = [("h", 0), ("t", 0), ("cx", 0, 1), ("ry", math.pi / 3, 2)]
FILES = {
    "bare.qasm": (
        "qreg q[3]; h q[0]; t q[0]; cx q[0],q[1]; ry(pi/3) q[2];",
        by_qiskit(SIMPLE),
    ),
    "three.qasm": (
        HEAD + "bit[3] c; gphase(0.3); h r[0]; rx(0.2) r[1]; ccx r[0],r[1],r[2]; c = measure r;",
        by_qiskit([("h", 0), ("rx", 0.2, 1), ("ccx", 0, 1, 2)], 0.3),
    ),
    "loop.qasm3": (
        HEAD + "gphase(-2.5); for int i in [0:1] { h r[i]; rz(0.4) r[i]; } swap r[0],r[2];",
        by_qiskit([("h", 0), ("rz", 0.4, 0), ("h", 1), ("rz", 0.4, 1), ("swap", 0, 2)], -2.5),
    ),
    "included.qasm": (
        'OPENQASM 2.0; include "qelib1.inc"; include "own.inc"; qreg q[3]; turn q[2];',
        by_qiskit([("h", 2), ("rz", 0.5, 2)]),
    ),
    "bare.stim": ("H 0\nT 0\nCX 0 1\nY 2\nM 0 1", by_qiskit([*SIMPLE[:3], ("y", 2)])),
    "circuit_q3": ("3\n0 x_1_2 0\n0 h 1\n1 fs 0 1 0.3 0.7\n1 rz 2 0.4\n", by_cirq()),
}


@pytest.fixture
def mine(tmp_path):
    (folder := tmp_path / "mine").mkdir()
    return folder


def cells_of(folder, usable=True, **workload):
    experiment = {"workloads": {"w": {"folder": str(folder), **workload}}}
    write_cells(experiment, folder.parent / "circuits", folder.parent)
    return {cell.name: cell for cell in read_cells(folder.parent / "circuits", usable)[1]}


@pytest.mark.parametrize("name", FILES)
def test_we_and_the_peers_get_the_files_state_with_its_phase(mine, name):
    text, state = FILES[name]
    (mine / name).write_text(text)
    (mine / "own.inc").write_text("gate turn a { h a; rz(0.5) a; }")
    (cell,) = cells_of(mine).values()
    path = cell.path(mine.parent / "circuits")
    theirs = read_circuit(path)
    np.testing.assert_allclose(Statevector(theirs).data, state, atol=1e-12)
    index = int(np.argmax(abs(state)))
    ours = quipucut.amplitude(quipucut.load(path), f"{index:03b}"[::-1], method="dense")
    assert complex(ours) == pytest.approx(state[index], abs=1e-12)
    if name == "three.qasm":
        assert dict(theirs.count_ops()) == {"h": 1, "rx": 1, "ccx": 1}
        assert cmath.exp(1j * theirs.global_phase) == pytest.approx(cmath.exp(0.3j))


def test_every_file_gets_a_name_and_plain_openqasm_stays_as_it_is(mine):
    for name in ("a b.qasm", "a_b.qasm", "c.qasm", "c.txt", "d.txt"):
        (mine / name).write_text(PLAIN)
    (mine / "README.md").write_text("My circuits.")
    cells = cells_of(mine)
    assert list(cells) == ["w-a_b", "w-a_b~2", "w-c", "w-c.txt", "w-d"]
    assert cells["w-c"].path(mine.parent / "circuits").read_text() == PLAIN
    assert list(cells_of(mine, usable=False, pattern="*")) == ["w-README"]


def test_a_file_that_cannot_be_used_is_a_row_and_the_others_are_measured(mine, tmp_path):
    (mine / "good.qasm").write_text(PLAIN)
    (mine / "reset.qasm").write_text(PLAIN + "reset q[0];")
    (mine / "binary.stim").write_bytes(bytes(range(9)))
    (mine / "gone.qasm").symlink_to("nowhere")
    entry = {"workloads": {"w": {"folder": "mine", "bits": "zeros"}}}
    entry["queries"] = {"amplitude": ["a", "b"]}
    given = {"simulators": {"a": fake("Honest"), "b": fake("Twin")}, "experiments": {"e": entry}}
    experiment = load_config(bare_workflows(tmp_path / "workflows"), given)["experiments"]["e"]
    write_cells(experiment, tmp_path / "circuits", tmp_path)
    assert harness(["measure", str(tmp_path / "circuits"), str(tmp_path)]) == 0
    rows = read_rows(tmp_path / "experiments" / "e.csv")
    assert {row["cell"]: row["status"] for row in rows if row["simulator"] == "a"} == {
        "w-good": "ok",
        **dict.fromkeys(["w-binary", "w-gone", "w-reset"], "unsupported"),
    }
    lines, problems = verdict(rows)
    assert not problems and str(tmp_path) not in "".join(lines)
    assert any("cannot be used: reset.qasm: this needs a unitary" in line for line in lines)


@pytest.mark.parametrize(
    "workload",
    [{"family": "rct"}, {"folder": "absent", "optional": True}],
    ids=["family", "folder"],
)
def test_a_misspelt_series_is_refused_before_anything_runs(workload, tmp_path):
    experiment = {"simulators": {}, "workloads": {"w": workload | {"grows": ["qubits", "qbits"]}}}
    with pytest.raises(InputError, match="grows along 'qbits', which is not one of qubits"):
        check_experiment(experiment, tmp_path)


def test_bench_prints_one_table(mine, monkeypatch, capsys):
    monkeypatch.chdir(mine)
    monkeypatch.setattr(standalone, "PEERS", {"a": fake("Honest"), "b": fake("WrongPhase")})
    (mine / "three.qasm").write_text(FILES["three.qasm"][0])
    (mine / "bad.qasm").write_text("qreg q[1]; hadamard q;")
    assert main(["bench", ".", "--against", "a,b", "--threads", "1", "-o", "rows.csv"]) == 1
    printed, errors = capsys.readouterr()
    header, *lines = [line.split() for line in printed.split("\n\n")[0].splitlines()]
    assert header[:4] == ["file", "qubits", "simulator", "status"]
    assert [line[0] for line in lines] == ["bad.qasm"] * 3 + ["three.qasm"] * 3
    assert "1×" in lines[3] and lines[4][2:4] == ["a", "ok"] and lines[5][3] == "wrong"
    assert printed.count("hadamard") == 1 and "b has status wrong" in errors
    assert len([row for row in read_rows("rows.csv") if row["role"] == "timed"]) == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--against", "qsin"], "did you mean qsim?"),
        (["--against", "aer=absent/python"], "is not a program"),
        (["--timeout", "nan"], "not a number of seconds"),
        (["-o", "a.qasm"], "would overwrite"),
        (["-o", "absent/rows.csv"], "does not exist"),
        ([], "none of the files can be used"),
    ],
)
def test_bench_names_a_mistake(mine, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(mine)
    assert main(["bench", "a.qasm", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_bench_calls_each_peer_as_the_workflow_does():
    config = yaml.safe_load((WORKFLOWS / "config.yaml").read_text())
    for name, peer in standalone.PEERS.items():
        assert peer == {k: v for k, v in config["simulators"][name].items() if k != "python"}
    assert {key: config[key] for key in standalone.LIMITS} == standalone.LIMITS
