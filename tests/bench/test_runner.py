"""The runner, with real workers and simulators that misbehave."""

import json
import subprocess
import sys
from time import monotonic

import pytest
from qiskit.quantum_info import Statevector

from quipucut.bench.__main__ import main
from quipucut.bench.inputs.parsing import read_circuit
from quipucut.bench.measure import load
from quipucut.bench.measure.machine import describe_session
from quipucut.bench.verify import references
from quipucut.bench.verify.checks import failures
from quipucut.errors import InputError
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


def folder_of(tmp_path, **circuits):
    """Keywords for a workload of these six-qubit circuits."""
    (tmp_path / "mine").mkdir()
    for name, gates in circuits.items():
        head = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[6];'
        (tmp_path / "mine" / f"{name}.qasm").write_text(head + gates)
    return {"workloads": {"mine": {"folder": "mine"}}}


def test_coins_are_caught_by_a_parity_and_a_cell_with_none_is_flagged(tmp_path):
    # Every marginal is ½. The parity of qubits 0, 1 and 4 is odd in 15% of the shots of `biased`.
    biased = "h q; t q[4]; h q[4]; cx q[0],q[4]; cx q[1],q[4];"
    workload = folder_of(tmp_path, biased=biased, uniform="h q; t q; cz q[0],q[3];")
    coins = {name: fake(name) for name in ("FlipsCoins", "QsimFlipsCoins")}
    simulators = {"quipucut-auto": None, "qsim": None, "honest": fake("Honest"), **coins}
    rows = run(tmp_path, simulators, query="sample", **workload)
    for name in simulators:
        biased, uniform = timed(rows, name)
        assert (uniform["status"], uniform["check"]) == ("ok", "trivial")
        if name in coins:
            assert (biased["status"], biased["total_seconds"]) == ("wrong", None)
            assert "qubits 0 1 4" in biased["detail"] and "not 0.1464" in biased["detail"]
        else:
            assert (biased["status"], biased["check"]) == ("ok", "outside")
    assert len(failures(rows)) == 2


def test_qsim_scaled_by_a_twentieth_of_a_percent_is_caught(tmp_path):
    workload = folder_of(tmp_path, few="h q[0]; t q[0]; h q[3]; cx q[0],q[5]; ry(2) q[1];")
    (tmp_path / "expected.csv").write_text("file,bits,real,imag\nmine/few.qasm,010100,0.4207355,0")
    workload["workloads"]["mine"]["expected"] = "expected.csv"
    scaled = {name: fake(name) for name in ("QsimScaled", "QsimScaledWays")}
    simulators = {"qsim": None, "honest": fake("Honest"), "twin": fake("Twin"), **scaled}
    rows = run(tmp_path, simulators, settings={"checkers": []}, **workload)
    assert [row["status"] for row in rows] == ["ok"] * 3 + ["wrong"] * 2
    assert all("all-zeros" in row["detail"] for row in rows[3:])


def test_the_second_clock_includes_reading_and_a_slow_call_is_made_once(tmp_path):
    def reads(name, pause=0, **options):
        return fake("Reads", diary=str(tmp_path / name), pause=pause, read_seconds=0.01, **options)

    simulators = {"quick": reads("quick"), "slow": reads("slow", 0.6), "plain": fake("Honest")}
    simulators |= {fault: reads(fault, public=fault) for fault in ("crashes", "differs")}
    workload = folder_of(tmp_path, few="h q[0]; x q[2];")
    (tmp_path / "expected.csv").write_text("file,bits,real,imag\nmine/few.qasm,101000,0.7071068,0")
    workload["workloads"]["mine"]["expected"] = "expected.csv"
    quick, slow, plain, *faulty = run(tmp_path, simulators, **workload)
    assert quick["total_seconds"] >= 0.01 and slow["total_seconds"] >= slow["seconds"] + 0.01
    assert (slow["status"], slow["zero_real"], lines(tmp_path / "slow")) == ("ok", 0, ["call"])
    assert plain["total_seconds"] == plain["seconds"] + plain["convert_seconds"]
    for row in faulty:
        assert (row["status"], row["total_seconds"]) == ("ok", None)
        assert "public interface" in row["statistics"]["no_total_seconds"]


def test_a_busy_machine_is_recorded_and_warned_of_in_one_more_line(tmp_path, monkeypatch, capsys):
    # Others use two cores, on top of whatever we do.
    monkeypatch.setattr(load, "_machine_seconds", lambda: load._own_seconds() + 2 * monotonic())
    simulators = {"honest": fake("Honest", pause=0.3)}
    rows = run(tmp_path, simulators, widths=[3, 4], **PEERS_ONLY)
    assert [row["load"] for row in rows] == pytest.approx([2, 2], abs=0.3)
    counter, warning = capsys.readouterr().err.splitlines()
    assert counter.startswith("trial: 2 ok, in ") and "busy during 2 of 2 timings" in warning
    assert not load.busy_warning([row | {"load": 0.1} for row in rows])


def test_our_own_workers_are_no_load():
    burn = "import time\nwhile time.process_time() < 0.3: pass\nprint(flush=True); input()"
    before = load._own_seconds()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-S", "-c", burn], **pipes) as child:
        child.stdout.readline()
        assert load._own_seconds() - before > 0.25
        child.communicate(b"\n")
    assert load._own_seconds() - before > 0.25


@pytest.mark.parametrize(
    ("adapter", "options", "message"),
    [
        ("qsimh", {"prefix_gate": 2}, "no option 'prefix_gate'; choose from cut, prefix_gates"),
        ("qsim", {"cut": 2}, "takes none"),
        ("quimb", {"method": "mpss"}, "cannot be 'mpss'; choose from mps, tn"),
        ("quipucut", {"tolerence": 0.1}, "no option 'tolerence'"),
    ],
)
def test_a_misspelt_option_is_an_error(tmp_path, adapter, options, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, {"odd": {"adapter": adapter, "options": options}})


def test_a_timeout_skips_the_other_seeds_too(tmp_path):
    simulators = {"slow": fake("Honest", pause=600, slow_from=4)}
    keywords = PEERS_ONLY | {"workload": {"bits": "zeros", "seeds": [1, 2]}}
    rows = run(tmp_path, simulators, widths=[3, 4, 5], timeout=0.5, **keywords)
    assert statuses(rows, "slow") == ["ok", "ok", "timeout", "skipped", "skipped", "skipped"]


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


@pytest.mark.parametrize(("adapter", "seconds"), [("Compiles", 1.5), ("OursCompiles", 2.5)])
def test_compiling_is_off_the_clock(tmp_path, adapter, seconds):
    simulators = {"jit": fake(adapter, compile_seconds=seconds)}
    (row,) = run(tmp_path, simulators, timeout=1, **PEERS_ONLY)
    assert row["status"] == "ok" and row["first_seconds"] > seconds > row["seconds"]


def test_a_lazy_import_is_off_the_clock(tmp_path):
    (tmp_path / "sluggish.py").write_text("import time; time.sleep(0.7)")
    simulators = {"late": fake("ImportsLate", folder=str(tmp_path))}
    (row,) = run(tmp_path, simulators, timeout=0.4, **PEERS_ONLY)
    assert row["status"] == "ok" and row["first_seconds"] > 0.7 > row["seconds"]


def test_only_what_is_new_is_measured(tmp_path):
    diary = tmp_path / "diary"
    simulators = {"honest": fake("Honest", diary=str(diary)), "late": fake("Absent", path="here")}
    first = run(tmp_path, simulators, widths=[3], **PEERS_ONLY)
    second = run(tmp_path, simulators, widths=[3, 4], timeout=30, **PEERS_ONLY)
    assert len(lines(diary)) == len(set(lines(diary))) == 2
    assert timed(second, "honest")[0]["seconds"] == timed(first, "honest")[0]["seconds"]
    assert statuses(second, "late") == ["unavailable"] * 2
    # A newcomer is not held against times from another day: its cells take turns again, once.
    (tmp_path / "here").touch()
    third, fourth = (run(tmp_path, simulators, widths=[3, 4], **PEERS_ONLY) for _ in range(2))
    assert [(row["status"], row["turns"] > 0) for row in third] == [("ok", True)] * 4
    assert len(lines(diary)) == 4 and fourth == third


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
    monkeypatch.setattr("quipucut.bench.measure.tasks.code_digest", lambda adapter: "edited")
    run(tmp_path, simulators, widths=[3, 4], remeasure_changed=False, **PEERS_ONLY)
    assert len(lines(diary)) == 3
    run(tmp_path, simulators, widths=[3, 4], **PEERS_ONLY)
    assert len(lines(diary)) == 5


def test_loading_a_peer_runs_its_load_and_leaves_a_failure_to_its_rows(tmp_path):
    mark = tmp_path / "kept" / "mark"
    words = ["load", json.dumps(fake("Marking", path=str(mark)))]
    assert not main(words) and not mark.exists()
    mark.parent.mkdir()
    assert not main(words) and mark.exists()
