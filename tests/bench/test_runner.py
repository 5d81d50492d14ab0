"""The runner, with real workers and simulators that misbehave."""

import json
import subprocess
import sys

import pytest
from qiskit.quantum_info import Statevector

from quipucut.bench import references
from quipucut.bench.__main__ import main
from quipucut.bench.checks import failures
from quipucut.bench.machine import describe_session
from quipucut.bench.parsing import read_circuit
from tests.bench.harness import (
    eventually,
    fake,
    is_running,
    isolated,  # noqa: F401
    prepare,
    run,
    statuses,
    timed,
)

# Generic rotations have no zero amplitude, and this keeps quipu-cut's own worker out of a test.
PEERS_ONLY = {"workload": {"bits": "zeros"}, "settings": {"checkers": []}}


def lines(path):
    return path.read_text().split() if path.exists() else []


def test_each_misbehaviour_gets_its_status_and_fails_the_run_by_name(tmp_path, capsys):
    pids = tmp_path / "pids"
    expected = {
        "quipucut-auto": (None, "ok"),
        "honest": (fake("Honest"), "ok"),
        "modulus": (fake("Modulus"), "ok"),
        "hangs": (fake("Hangs", pids=str(pids)), "timeout"),
        "crashes": (fake("Crashes"), "error"),
        "raises": (fake("Raises"), "error"),
        "zero": (fake("Zero"), "wrong"),
        "phase": (fake("WrongPhase"), "wrong"),
        "nan": (fake("NotANumber"), "wrong"),
        "greedy": (fake("Greedy"), "memory"),
        "huge": (fake("Huge"), "memory"),
        "absent": (fake("Absent", path="nowhere"), "unavailable"),
    }
    simulators = {name: simulator for name, (simulator, _) in expected.items()}
    rows = run(tmp_path, simulators, timeouts={"hangs": 2}, settings={"memory": "1GB"})
    assert {row["simulator"]: row["status"] for row in rows} == {
        name: status for name, (_, status) in expected.items()
    }
    assert all((row["seconds"] is not None) == (row["status"] == "ok") for row in rows)
    assert "ask for it nicely" in timed(rows, "absent")[0]["detail"]
    assert "SIGABRT" in timed(rows, "crashes")[0]["detail"]
    assert "not tried" in timed(rows, "huge")[0]["detail"]
    assert len(lines(pids)) == 3
    assert eventually(lambda: not any(is_running(int(pid)) for pid in lines(pids)))

    (ours,) = timed(rows, "quipucut-auto")
    state = Statevector(read_circuit(tmp_path / "circuits" / f"{ours['cell']}.qasm")).data
    assert complex(ours["real"], ours["imag"]) == pytest.approx(state[int(ours["bits"][::-1], 2)])
    assert complex(ours["zero_real"], ours["zero_imag"]) == pytest.approx(state[0])
    assert ours["check"] == "outside"
    assert ours["method"] not in ("", "auto") and ours["predicted_seconds"] > 0

    # The wrong answer is kept, with how long it took.
    (phase,) = timed(rows, "phase")
    assert phase["real"] and phase["statistics"]["rejected_seconds"] > 0
    capsys.readouterr()
    assert main(["check", str(tmp_path / "results" / "paper")]) == 1
    said = capsys.readouterr().err.splitlines()
    assert len(said) == 3 and all(ours["cell"] in line for line in said)
    assert any("phase" in line and "honest has" in line for line in said)


def test_zero_is_wrong_even_where_the_all_zeros_amplitude_is_zero(tmp_path):
    (tmp_path / "mine").mkdir()
    text = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[4]; x q[0]; h q[2]; t q[2]; cx q[2],q[3];'
    (tmp_path / "mine" / "sparse.qasm").write_text(text)
    simulators = {"quipucut-auto": None, "zero": fake("Zero")}
    rows = run(tmp_path, simulators, workloads={"mine": {"folder": "mine"}})
    assert statuses(rows, "zero") == ["wrong"]
    (ours,) = timed(rows, "quipucut-auto")
    assert ours["bits"] in ("1000", "1011") and ours["zero_real"] == 0
    # With no peer left, a second method of ours was asked.
    (second,) = [row for row in rows if row["role"] == "check"]
    assert (ours["status"], ours["check"]) == ("ok", "internal")
    assert second["method"] != ours["method"]


def test_a_second_method_settles_one_against_one(tmp_path):
    rows = run(tmp_path, {"quipucut-auto": None, "phase": fake("WrongPhase")})
    assert (statuses(rows, "quipucut-auto"), statuses(rows, "phase")) == (["ok"], ["wrong"])


def test_every_way_to_find_a_string_finds_a_non_zero_one_on_a_wide_sparse_circuit(
    tmp_path, monkeypatch
):
    (tmp_path / "mine").mkdir()
    gates = "x q[69]; x q[1]; h q[2]; t q[2]; cx q[2],q[65];"
    (tmp_path / "mine" / "wide.qasm").write_text(
        f'OPENQASM 2.0; include "qelib1.inc"; qreg q[70]; {gates}'
    )
    simulators = {"quipucut-auto": None, "quipucut-inverse": None}
    for searches, origin in ((references.SEARCHES, "sampled"), ((), "guessed")):
        monkeypatch.setattr(references, "SEARCHES", searches)
        rows = run(tmp_path, simulators, workloads={"mine": {"folder": "mine"}})
        journal = tmp_path / "results" / "paper" / "journal.jsonl"
        assert f'"origin": "{origin}"' in journal.read_text()
        assert {row["status"] for row in rows if row["role"] == "timed"} == {"ok"}
        assert abs(complex(rows[0]["real"], rows[0]["imag"])) == pytest.approx(2**-0.5)
        journal.unlink()


def test_bad_samplers_are_wrong_and_get_no_speed(tmp_path):
    bad = {name: fake(name) for name in ("AllZeros", "Uniform", "Reversed", "WrongWhenWide")}
    simulators = {"quipucut-auto": None, "honest": fake("Honest"), **bad}
    rows = run(tmp_path, simulators, query="sample", widths=[6])
    for name in ("quipucut-auto", "honest"):
        (row,) = timed(rows, name)
        assert (row["status"], row["check"]) == ("ok", "outside")
        assert 0 < row["deviation"] < row["allowed"]
    for name in bad:
        (row,) = timed(rows, name)
        assert (row["status"], row["seconds"]) == ("wrong", None)
        assert ("known marginals" in row["detail"]) == (name != "WrongWhenWide")
    assert len(failures(rows)) == 7


def test_only_a_peer_can_be_excused(tmp_path):
    faults = [
        {"simulator": "*", "symptom": "not-finite", "reason": "it overflows"},
        {"simulator": "ours", "reason": "no excuse"},
    ]
    simulators = {"a": fake("Honest"), "b": fake("Twin"), "nan": fake("NotANumber")}
    simulators |= {"zero": fake("Zero"), "ours": fake("OursWrongPhase")}
    settings = {"checkers": [], "known_faults": faults}
    rows = run(tmp_path, simulators, **PEERS_ONLY | {"settings": settings})
    assert {row["simulator"]: row["explanation"] for row in rows if row["status"] == "wrong"} == {
        "nan": "it overflows",
        "zero": "",
        "ours": "",
    }
    assert len(failures(rows)) == 2


def test_larger_cells_are_skipped_after_a_timeout_unless_that_is_off(tmp_path):
    simulators = {"slow": fake("Honest", pause=600, slow_from=4)}
    keywords = {"widths": [5, 3, 4], "timeout": 0.5, **PEERS_ONLY}
    assert statuses(run(tmp_path, simulators, **keywords), "slow") == ["ok", "timeout", "skipped"]
    rows = run(tmp_path, simulators, skip=False, **keywords)
    assert statuses(rows, "slow") == ["ok", "timeout", "timeout"]


def test_a_crash_costs_only_its_own_cell(tmp_path):
    rows = run(tmp_path, {"odd": fake("Crashes", on=4)}, widths=[3, 4, 5], **PEERS_ONLY)
    assert statuses(rows, "odd") == ["ok", "error", "ok"]


def test_a_race_stops_the_slow_but_a_wrong_answer_sets_no_pace(tmp_path):
    simulators = {"slow": fake("Honest", pause=600), "quick": fake("Twin")}
    keywords = {"races": [["slow", "quick"]], "race_floor": 0.3, **PEERS_ONLY}
    rows = run(tmp_path, simulators, **keywords)
    assert (statuses(rows, "slow"), statuses(rows, "quick")) == (["skipped"], ["ok"])
    simulators = {"slow": fake("Honest", pause=0.4), "quick": fake("NotANumber")}
    rows = run(tmp_path, simulators, **keywords)
    assert (statuses(rows, "slow"), statuses(rows, "quick")) == (["ok"], ["wrong"])


def test_a_way_that_hangs_or_crashes_does_not_cost_a_peer_its_row(tmp_path):
    (row,) = run(tmp_path, {"moody": fake("Moody", pause=0.05)}, **PEERS_ONLY)
    assert (row["status"], row["statistics"]["way"]) == ("ok", "quick")


def test_compiling_is_off_the_clock(tmp_path):
    (row,) = run(tmp_path, {"jit": fake("Compiles", compile_seconds=1.5)}, timeout=1, **PEERS_ONLY)
    assert row["status"] == "ok" and row["first_seconds"] > 1.5 > row["seconds"]


def test_a_lazy_import_is_off_the_clock(tmp_path):
    (tmp_path / "sluggish.py").write_text("import time; time.sleep(0.7)")
    simulators = {"late": fake("ImportsLate", folder=str(tmp_path))}
    (row,) = run(tmp_path, simulators, timeout=0.4, **PEERS_ONLY)
    assert row["status"] == "ok" and row["first_seconds"] > 0.7 > row["seconds"]


def test_only_what_is_new_is_measured(tmp_path):
    diary = tmp_path / "diary"
    simulators = {"honest": fake("Honest", diary=str(diary)), "late": fake("Absent", path="here")}
    first = run(tmp_path, simulators, widths=[3], **PEERS_ONLY)
    assert statuses(first, "late") == ["unavailable"]
    (tmp_path / "here").touch()
    second = run(tmp_path, simulators, widths=[3, 4], timeout=30, **PEERS_ONLY)
    assert len(lines(diary)) == len(set(lines(diary))) == 2
    assert timed(second, "honest")[0]["seconds"] == timed(first, "honest")[0]["seconds"]
    assert statuses(second, "late") == ["ok", "ok"]


def test_a_longer_limit_retries_a_timeout_and_a_shorter_one_applies_to_saved_rows(tmp_path):
    simulators = {"slow": fake("Honest", pause=0.35)}
    for timeout, status in ((0.1, "timeout"), (30, "ok"), (0.1, "timeout")):
        assert statuses(run(tmp_path, simulators, timeout=timeout, **PEERS_ONLY), "slow") == [
            status
        ]


def test_a_killed_run_leaves_no_process_and_resumes_without_loss_or_repeat(tmp_path):
    diary, pids = tmp_path / "diary", tmp_path / "pids"
    simulators = {
        "honest": fake("Honest", diary=str(diary)),
        "hangs": fake("Hangs", pids=str(pids)),
    }
    prepare(tmp_path, simulators, widths=[3, 4], **PEERS_ONLY)
    command = [sys.executable, "-m", "quipucut.bench", "measure", "circuits", "results/paper"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        assert eventually(lambda: len(lines(pids)) == 3)
        process.kill()
    assert eventually(lambda: not any(is_running(int(pid)) for pid in lines(pids)))
    with (tmp_path / "results" / "paper" / "journal.jsonl").open("a") as journal:
        journal.write('\n{"format": 1, "identity": "torn in the mid')
    rows = run(tmp_path, {"honest": simulators["honest"]}, widths=[3, 4, 5], **PEERS_ONLY)
    assert statuses(rows, "honest") == ["ok"] * 3
    assert len(lines(diary)) == len(set(lines(diary))) == 3
    about = json.loads((tmp_path / "results" / "paper" / "run.json").read_text())
    assert len(about["sessions"]) == 2 and about["threads"] == 1 and about["hardware"]["cpu"]
    assert {"python", "numba", "qiskit"} <= set(about["versions"])


def test_runs_started_in_quick_succession_are_told_apart():
    assert len({describe_session(1)["started"] for _ in range(3)}) == 3


def test_forgetting_and_editing_an_adapter_both_measure_again(tmp_path, monkeypatch):
    diary = tmp_path / "diary"
    simulators = {"honest": fake("Honest", diary=str(diary))}
    run(tmp_path, simulators, widths=[3, 4], **PEERS_ONLY)
    monkeypatch.chdir(tmp_path)
    assert main(["forget", "--cell", "*qubits4*"]) == 0
    run(tmp_path, simulators, widths=[3, 4], **PEERS_ONLY)
    assert len(lines(diary)) == 3
    monkeypatch.setattr("quipucut.bench.tasks.code_digest", lambda adapter: "edited")
    run(tmp_path, simulators, widths=[3, 4], remeasure_changed=False, **PEERS_ONLY)
    assert len(lines(diary)) == 3
    run(tmp_path, simulators, widths=[3, 4], **PEERS_ONLY)
    assert len(lines(diary)) == 5
