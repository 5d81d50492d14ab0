import math

import pytest

from quipucut.bench import replay
from quipucut.bench.side_by_side import arithmetic, checkout, gradients, observables, peers, sweeps
from quipucut.bench.side_by_side import race as racing
from quipucut.bench.side_by_side.__main__ import main
from quipucut.bench.side_by_side.race import race
from quipucut.bench.verify.checks import DisagreementError
from tests.bench.harness import fake, isolated  # noqa: F401

TEXT = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; x q[0]; h q[1]; t q[1]; cx q[1],q[2];'


@pytest.mark.parametrize("bits", [None, "111"])
def test_a_race_times_both_and_refuses_a_different_answer(monkeypatch, bits):
    assert math.isfinite(race("case", TEXT, "ddsim", bits).speedup)
    monkeypatch.setitem(racing.PEERS, "ddsim", fake("WrongPhase" if bits else "AllZeros"))
    with pytest.raises(DisagreementError, match="case: quipu-cut and ddsim disagree"):
        race("case", TEXT, "ddsim", bits)


def test_every_query_of_arithmetic_is_raced_and_checked(monkeypatch):
    assert ("qwalk", 40) in arithmetic.mqt_circuits("walk")
    found = arithmetic.every_query("walks", [("qwalk", 5)])
    assert math.isfinite(found.speedup) and "of qwalk on 5 qubits" in found.note
    monkeypatch.setitem(arithmetic._SIMULATORS, "ddsim", fake("WrongPhase"))
    with pytest.raises(DisagreementError, match="amplitude of qwalk on 5 qubits"):
        arithmetic.every_query("walks", [("qwalk", 5)])


def test_a_rival_that_was_stopped_counts_with_its_limit():
    records = {"us": {"status": "ok", "seconds": 0.5}, "it": {"status": "timeout", "detail": ""}}
    found = racing.outcome("case", records, None, 5.0)
    assert found.speedup == 10 and "was stopped" in found.note


def test_a_refusal_is_reported(monkeypatch):
    monkeypatch.setitem(racing.OURS, "options", {"method": "dense", "max_memory": 1})
    outcome = race("case", TEXT, "ddsim")
    assert (
        math.isnan(outcome.ours)
        and outcome.theirs > 0
        and "quipu-cut gave no answer" in outcome.note
        and "memory" in outcome.note
    )


@pytest.mark.parametrize("primitive", ["EstimatorV2", "SamplerV2"])
def test_a_sweep_agrees_with_aer(primitive):
    assert math.isfinite(sweeps.sweep(primitive, 3, sets=5).speedup)


def test_a_gradient_agrees_with_qulacs():
    pytest.importorskip("qulacs")
    found = gradients.gradient("fermionic", 2, qubits=6, count=50)
    assert math.isfinite(found.speedup) and "energies" in found.note


def test_small_observables_agree_with_qsim():
    assert observables.small_observables(10).note.startswith("2 of 2 circuits")


OTHER_CHECKOUT = """
class BudgetError(Exception): ...
loads = str
def amplitude(circuit, bits, threads):
    if bits == "100":
        raise BudgetError
    return 0.5 + 0.5j
"""


def test_a_mean_beside_a_checkout_leaves_out_refusals_and_checks_the_phase(tmp_path):
    (tmp_path / "quipucut.py").write_text(OTHER_CHECKOUT)
    questions = [("a", TEXT, {"bits": bits}) for bits in ("111", "100")]
    outcome = checkout.mean_against_checkout("case", questions, tmp_path)
    assert math.isfinite(outcome.speedup) and outcome.note == "1 of 2 circuits"
    with pytest.raises(DisagreementError, match="this checkout and the other checkout disagree"):
        checkout.mean_against_checkout(
            "case", [("a", TEXT.replace(" t ", " tdg "), {"bits": "111"})], tmp_path
        )


def test_a_mean_beside_peers_has_each_family_and_checks_the_phase(monkeypatch):
    simulators = {"ours": racing.OURS, "right": racing.PEERS["ddsim"], "wrong": fake("WrongPhase")}
    monkeypatch.setattr(peers, "load_config", lambda folder: {"simulators": simulators})
    questions = [("a", TEXT, "111"), ("b", TEXT, "100")]
    outcome = peers.mean_against_peers("case", "ours", ["right"], questions)
    assert math.isfinite(outcome.speedup) and outcome.note.startswith("2 of 2 circuits; a ")
    with pytest.raises(DisagreementError, match="ours and wrong disagree"):
        peers.mean_against_peers("case", "ours", ["right", "wrong"], questions)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("nope", "no row 'nope'"),
        ("sweeps --files a.qasm", "--files is for"),
        ("volume --only nope", "no case's name"),
        ("deep_shots --beside absent", "not a checkout"),
    ],
)
def test_bad_arguments_are_named(capsys, words, message):
    with pytest.raises(SystemExit):
        main(words.split())
    assert message in capsys.readouterr().err


def test_the_replay_times_every_method_that_answers(monkeypatch, tmp_path):
    monkeypatch.setattr(replay, "QUERIES", ["amplitude"])
    monkeypatch.setattr(replay, "METHODS", ("auto", "frame", "dense"))
    monkeypatch.setattr(replay, "CIRCUITS", "rct qubits=40 t=3")
    monkeypatch.setattr(replay, "_summary", lambda title, ratios: title)
    monkeypatch.setattr("sys.argv", ["replay", "measure", str(tmp_path / "table.csv")])
    replay.main()
    (row,) = replay.read(tmp_path / "table.csv")
    assert float(row["auto"]) > 0 and float(row["frame"]) > 0 and row["dense"] == ""
