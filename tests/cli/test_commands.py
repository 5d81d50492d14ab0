import json
import math
import socket
import sys
from pathlib import Path

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from quipucut.cli import cluster
from quipucut.cli.main import main
from quipucut.costs.constants import Costs
from quipucut.workloads.registry import families, generate, noisy_families

TEXT = (
    'OPENQASM 2.0; include "qelib1.inc"; qreg q[4]; '
    "ry(1) q[0]; t q[0]; cx q[0],q[2]; x q[1]; rx(0.7) q[2]; cp(0.4) q[0],q[2];"
)
STATE = Statevector(QuantumCircuit.from_qasm_str(TEXT))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with c.qasm, checks its status and gives its output."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.qasm").write_text(TEXT)

    def run(line, *more, status=0):
        assert main([*line.split(), *more]) == status
        out, err = capsys.readouterr()
        if status:
            messages = [line for line in err.splitlines() if "compiling" not in line]
            assert (out, len(messages)) == ("", 1)
            return messages[0]
        return json.loads(out, parse_constant=pytest.fail) if "--json" in line else out

    return run


def test_amplitude(run):
    expected = STATE.data[0b0011]
    record = run("amplitude c.qasm --method dense --json --bits", "11 0_0")
    assert complex(record["real"], record["imag"]) == pytest.approx(expected, abs=1e-14)
    assert record["log2_magnitude"] == pytest.approx(math.log2(abs(expected)))
    assert (record["bits"], record["method"], record["error_bound"]) == ("1100", "dense", 0)
    bits, value = run("amplitude c.qasm --bits 0011 --bit-order qiskit --threads 1").split()
    assert (bits, complex(value)) == ("0011", pytest.approx(expected, abs=1e-14))


def test_bits_from_a_file(run, tmp_path):
    (tmp_path / "bits").write_text('# wanted\r"1100",\r\r01 10\r', encoding="utf-16")
    records = run("amplitude c.qasm --bits-file bits --json")
    assert records == run("amplitude c.qasm --bits 1100 --bits 0110 --json")
    values = [complex(record["real"], record["imag"]) for record in records]
    assert values == pytest.approx(STATE.data[[0b0011, 0b0110]])
    (tmp_path / "bits").write_text("1100\n\n110\n")
    assert "bits, line 3: " in run("amplitude c.qasm --bits-file bits", status=2)


def test_zero_and_underflow_are_valid_json(run, tmp_path):
    zero = run("amplitude c.qasm --json")
    assert (zero["real"], zero["imag"], zero["log2_magnitude"]) == (0, 0, None)
    (tmp_path / "wide.qasm").write_text("qreg q[2400]; h q; rz(pi) q[0];")
    tiny = run("amplitude wide.qasm --json --method graph")
    assert (tiny["real"], tiny["imag"]) == (0, 0)
    assert (tiny["log2_magnitude"], tiny["phase"]) == pytest.approx((-1200, -math.pi / 2))
    assert run("amplitude wide.qasm --method graph").endswith("-5.807713756e-362j\n")


def test_sample_counts_the_measured_bits(run, tmp_path):
    (tmp_path / "m.qasm").write_text(TEXT + "creg c[3]; measure q[1]->c[0]; measure q[0]->c[2];")
    result = run("sample m.qasm --shots 4000 --seed 1 --json")
    assert list(result["counts"]) == ["100", "101"]
    assert sum(result["counts"].values()) == result["shots"] == 4000
    assert result["counts"]["101"] / 4000 == pytest.approx(STATE.probabilities([0])[1], abs=0.03)
    lines = run("sample m.qasm --shots 4000 --seed 1 --bit-order qiskit").splitlines()
    assert lines == [f"{bits[::-1]} {count}" for bits, count in result["counts"].items()]
    assert set(run("sample c.qasm --seed 1 --json")["counts"]) == {"0100", "0110", "1100", "1110"}


def test_marginals_and_expectation(run):
    expected = [STATE.probabilities([qubit])[1] for qubit in range(4)]
    assert run("marginals c.qasm --json")["marginals"] == pytest.approx(expected)
    assert run("marginals c.qasm --bit-order qiskit").split()[:2] == ["3", "0"]
    value = STATE.expectation_value(SparsePauliOp(["IIIZ", "IXZY", "IIZI"], [0.5, -1, 0.2])).real
    record = run("expectation c.qasm --json --pauli", "0.5*ZIII - YZXI + 2e-1 IZII")
    assert record["value"] == pytest.approx(value)
    assert run("expectation c.qasm --pauli=-IIZI --bit-order qiskit") == "1\n"
    Path("h.txt").write_text("# energy\n0.5 Z0\n-1 YZXI\n0.2 _Z__\n")
    records = run("expectation c.qasm --json --pauli-file h.txt --pauli", "2*I")
    assert [dict(list(record.items())[:2]) for record in records] == [
        {"pauli_file": "h.txt", "value": pytest.approx(value)},
        {"pauli": "2*I", "value": 2},
    ]


def test_plots(run, tmp_path):
    pytest.importorskip("matplotlib")
    (tmp_path / "$wide_.qasm").write_text("qreg q[12]; h q;")
    for line, name, label in [
        ("sample c.qasm", "a.svg", "outcome (qubit 0 first)"),
        ("sample $wide_.qasm", "b.svg", "probability of 1"),
        ("marginals c.qasm", "c.svg", "probability of 1"),
    ]:
        assert run(f"{line} --plot {name}")
        assert label in (tmp_path / name).read_text()


def test_plan(run):
    assert "method: cut" in run("plan c.qasm --method cut")
    assert run("plan c.qasm --method cut --partition 0,1 --json")["paths"] == 4
    assert run("plan c.qasm --method multilevel --partition [[0,2],[[1],[3]]] --json")["paths"] == 1


def test_calibrate_prints_what_was_measured(run, monkeypatch):
    monkeypatch.setattr("quipucut.planner.calibration.calibrate", lambda: Costs(dense=2.5e-9))
    assert "dense 2.5 ns" in run("calibrate").splitlines()
    assert run("calibrate --json")["dense"] == 2.5e-9


def test_generate(run, tmp_path):
    expected = generate("hierarchical", seed=3, t=4, d_top=1)
    assert run("generate hierarchical --t 4 --d-top 1 --seed 3") == expected
    assert run("generate hierarchical --t 4 --d_top 1 --seed 3 -o h.qasm") == ""
    assert (tmp_path / "h.qasm").read_text() == expected
    assert [line.split()[0] for line in run("generate").splitlines()] == [
        *families(),
        *noisy_families(),
    ]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("", 2, "COMMAND"),
        ("amplitude absent.qasm", 2, "absent.qasm: cannot be read"),
        ("amplitude c.qasm --bits 01", 2, "2 bits"),
        ("amplitude c.qasm --method magic", 2, "unknown method"),
        ("amplitude c.qasm --tolerance nan", 2, "tolerance"),
        ("amplitude c.qasm --threads 0", 2, "--threads"),
        ("amplitude c.qasm --max-memory lots", 2, "not a size"),
        ("amplitude c.qasm --method cut --partition 0,,1", 2, "--partition"),
        ("amplitude c.qasm --method cut --partition 0,9", 2, "9"),
        ("amplitude c.qasm --checkpoint c.qasm", 2, "not a checkpoint"),
        ("amplitude c.qasm --workers 1000000", 2, "at most"),
        ("amplitude - --bits-file -", 2, "both"),
        ("plan c.qasm --bits 011", 2, "3 bits"),
        ("sample c.qasm --shots -1", 2, "--shots"),
        ("sample c.qasm --plot a.doc", 2, ".png"),
        ("sample c.qasm --plot absent/a.png", 2, "no such folder"),
        ("expectation c.qasm --pauli ZZQZ", 2, "'QZ'"),
        ("expectation c.qasm", 2, "--pauli or --pauli-file"),
        ("expectation - --pauli-file -", 2, "standard input"),
        ("expectation c.qasm --pauli-file absent.txt", 2, "absent.txt: cannot be read"),
        ("expectation c.qasm --paul ZZZZ", 2, "did you mean --pauli?"),
        ("amplitude --max_memory=1GB c.qasm", 2, "did you mean --max-memory?"),
        ("amplitude c.qasm --method dens", 2, "did you mean 'dense'?"),
        ("generate rct --qubit 3", 2, "did you mean --qubits?"),
        ("generate magic", 2, "unknown circuit family"),
        ("generate rct --colour 3", 2, "--colour"),
        ("generate rct -o absent/a.qasm", 2, "absent/a.qasm"),
        ("amplitude c.qasm --method dense --max-memory 10", 3, "--max-memory"),
        ("amplitude c.qasm --method dense --max-seconds 1e-12", 3, "--max-seconds"),
        ("sample c.qasm --shots 1000000000000000", 3, "memory"),
    ],
)
def test_failure_is_one_message(run, line, status, cause):
    assert cause in run(line, status=status)


def test_scheduler_that_does_not_answer(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        line = f"amplitude c.qasm --scheduler tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "cannot reach" in run(line, status=2)


def test_scheduler(run):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    line = "amplitude c.qasm --bits 1100 --method cut --partition 0,1 --json"
    with distributed.LocalCluster(n_workers=1, processes=False, **settings) as local:
        record = run(f"{line} --scheduler {local.scheduler_address}")
        assert local.scheduler.n_tasks > 4
    assert complex(record["real"], record["imag"]) == pytest.approx(STATE.data[0b0011])


def test_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[distributed]" in run("amplitude c.qasm --workers 1", status=2)
