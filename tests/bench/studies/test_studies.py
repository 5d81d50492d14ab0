import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.bench.measure.load import LoadMeter
from quipucut.bench.measure.timing import TURNS, Timing, time_in_turns
from quipucut.bench.report.overview import busy
from quipucut.bench.store.pieces import read_record
from quipucut.bench.studies import approximate, frames, overhead, partitions, scaling
from quipucut.bench.studies.case import StudyCase, crossing_gates
from quipucut.bench.studies.failures import study_failures
from quipucut.bench.studies.runner import run_study
from quipucut.errors import InputError, TimeBudgetError
from quipucut.workloads.registry import find_family
from tests.bench.report.rows import analysis_of
from tests.workloads.qasm import crossings


def case_of(family, settings=None, **parameters):
    return StudyCase(find_family(family).program(1, **parameters), 1, settings or {}, 1)


def rct_grid(*t_counts):
    return {"workloads": {"rct": {"grid": {"qubits": 6, "t": list(t_counts)}}}}


def run(tmp_path, name, settings):
    run_study(name, settings, tmp_path, threads=1, remeasure_changed=False)
    return pd.read_csv(tmp_path / "studies" / f"{name}.csv")


def test_a_killed_study_resumes_and_a_new_circuit_repeats_nothing(tmp_path, monkeypatch):
    measured = []

    def study(case):
        if len(measured) == 2:
            measured.append("killed")
            raise KeyboardInterrupt
        measured.append(case.circuit.num_rotations)
        yield {"value": case.circuit.num_rotations}

    monkeypatch.setattr(frames, "frame_growth", study)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, "frame_growth", rct_grid(1, 2, 3))
    assert run(tmp_path, "frame_growth", rct_grid(1, 2, 3))["value"].tolist() == [1, 2, 3]
    assert run(tmp_path, "frame_growth", rct_grid(1, 2, 3, 4))["t"].tolist() == [1, 2, 3, 4]
    assert measured == [1, 2, "killed", 3, 4]
    assert len(read_record(tmp_path / "studies" / "frame_growth.json")["sessions"]) == 3


def test_a_study_counts_its_circuits_and_keeps_text_as_text(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "frame_growth", lambda _: [{"detail": "=1\r+1"}])
    counts = []
    run_study("frame_growth", rct_grid(1, 2), tmp_path, 1, False, lambda *now: counts.append(now))
    assert counts == [(0, 2), (1, 2), (2, 2)]
    rows = pd.read_csv(tmp_path / "studies" / "frame_growth.csv")
    assert rows["detail"].tolist() == ["'=1\r+1"] * 2


def test_failures_are_rows_and_only_faults_fail_the_run(tmp_path, monkeypatch):
    def study(case):
        t_count = case.circuit.num_rotations
        if t_count == 1:
            raise TimeBudgetError("too long")
        if t_count == 2:
            raise ZeroDivisionError("a bug")
        yield case.judged(case.expected * (1j if t_count == 3 else 1))

    monkeypatch.setattr(frames, "frame_growth", study)
    rows = run(tmp_path, "frame_growth", rct_grid(1, 2, 3, 4))
    assert rows["status"].tolist() == ["timeout", "error", "wrong", "ok"]
    error, wrong = study_failures(tmp_path)
    assert "-t2-" in error and "a bug" in error
    assert "-t3-" in wrong and "relative error 1.41" in wrong


def test_load_is_recorded_and_spoils_times_but_not_counts(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(LoadMeter, "read", lambda self: 1.5)
    for name in ("frame_growth", "readout"):
        assert run(tmp_path, name, rct_grid(2))["load"].tolist() == [1.5]
        assert ("was busy" in capsys.readouterr().err) == (name == "readout")
    warnings = busy(analysis_of(tmp_path, []), ["frame_growth", "readout", "absent"])
    assert list(warnings) == ["studies/readout"]
    assert warnings["studies/readout"].startswith("The machine was busy")


def test_an_unknown_study_is_refused(tmp_path):
    with pytest.raises(InputError, match="unknown study 'nope'"):
        run(tmp_path, "nope", {})


def test_the_expected_amplitude_is_qiskits_and_is_not_zero():
    case = case_of("toffoli", qubits=6)
    index = int("".join(map(str, case.bits[0][::-1])), 2)
    assert case.expected == pytest.approx(Statevector(qasm2.loads(case.program.qasm())).data[index])
    assert abs(case.expected) > 0.4


def test_the_hybrid_experiments_cut_has_256_paths(tmp_path):
    workloads = {"happy": {"grid": {"qubits": 21, "t": 5}}}
    rows = run(tmp_path, "chunks", {"side": [*range(6, 16)], "counts": [3], "workloads": workloads})
    assert rows[["paths", "chunks", "status"]].to_numpy().tolist() == [[256, 3, "ok"]]


def test_fewest_crossings_is_the_best_even_split():
    case = case_of("rct", qubits=6, t=2)
    circuit = qasm2.loads(case.program.qasm())
    splits = itertools.combinations(range(6), 3)
    best = min(crossings(circuit, side, set(range(6)) - set(side)) for side in splits)
    assert partitions.fewest_crossings(case.circuit) == best > 0


def test_nearby_sides_are_distinct_even_and_near():
    case = case_of("rct", {"extra": 2}, qubits=12, t=4, depth=3)
    sides = np.array(list(itertools.islice(partitions.nearby_sides(case), 10)))
    counts = crossing_gates(case.circuit, sides)
    assert len(np.unique(sides ^ sides[:, :1], axis=0)) == 10
    assert set(sides.sum(axis=1)) == {6}
    assert counts[0] < counts.max() <= counts[0] + 2


@pytest.mark.parametrize(("limit", "scaled"), [(10, False), (1e-7, True)])
def test_only_a_sum_run_in_full_is_judged(limit, scaled):
    case = case_of("rct", {"limit": limit}, qubits=8, t=6, depth=4)
    slice_all, plain, chosen = partitions.selector(case)
    assert slice_all["sliced"] == slice_all["cross_gates"] > 0
    assert slice_all["extrapolated"] == scaled
    assert slice_all.get("status") == (None if scaled else "ok")
    assert chosen["predicted_seconds"] <= plain["predicted_seconds"]


def test_bonds_bound_the_schmidt_rank():
    case = case_of("trotter", qubits=8, steps=2)
    (row,) = frames.bonds(case)
    state = Statevector(qasm2.loads(case.program.qasm())).data
    assert row["plain_bond"] == np.linalg.matrix_rank(state.reshape(16, 16), tol=1e-10) == 4
    assert row["entries"] == 2**8


def test_overhead_checks_each_method_and_leaves_out_what_dense_cannot_reach(tmp_path):
    workloads = {"rct": {"grid": {"qubits": [6, 70], "t": 4}}}
    rows = run(tmp_path, "overhead", {"limit": 1, "workloads": workloads})
    assert rows["status"].tolist()[:3] == ["ok"] * 3
    assert rows["method"].tolist()[:3] == ["dense", "adaptive", "auto"]
    assert rows["status"].tolist()[3:] in (["timeout"], ["memory"])


def test_calls_timed_in_turns_alternate():
    calls = []
    timings = time_in_turns([lambda: calls.append("a"), lambda: calls.append("b")])
    assert calls == ["a", "b"] * (TURNS + 1)
    assert [timing.repeats for timing in timings] == [TURNS, TURNS]


@pytest.mark.parametrize("cores", [1, 2])
def test_a_second_thread_is_timed_beside_a_second_process(monkeypatch, cores):
    monkeypatch.setattr(scaling, "available_cores", lambda: cores)
    case = case_of("mismatched", {"turns": 2, "seconds": 1e9}, qubits=12, cross=3)
    rows = list(scaling.threads(case))
    assert [(row["threads"], row["turns"], row["status"]) for row in rows] == [
        (count, 2, "ok") for count in (1, 2)[:cores]
    ]
    assert [row.get("pair_seconds", 0) > 0 for row in rows] == [False, True][:cores]


@pytest.mark.parametrize(("predicted", "races"), [(0.29, True), (60, False)])
def test_an_overpredicted_rival_is_found_by_a_trial(monkeypatch, predicted, races):
    plan = SimpleNamespace(seconds=predicted, memory=0)
    monkeypatch.setattr(overhead.quipucut, "plan", lambda *_, **__: plan)

    def one_millisecond(calls, turns):
        return [Timing(0.001, 0.001, turns, call()) for call in calls]

    monkeypatch.setattr(overhead, "time_in_turns", one_millisecond)
    monkeypatch.setattr(overhead, "warm_time", lambda _: (0.002, None))
    case = case_of("rotations", {"least": 0, "bytes": 1e9}, qubits=4, depth=1)
    assert ("dense" in {row["method"] for row in overhead.choice(case)}) == races


def test_choice_races_auto_only_on_circuits_that_take_time(tmp_path):
    workloads = {"rotations": {"grid": {"qubits": 12, "depth": 12}}}
    settings = {"bytes": 1e9, "workloads": workloads}
    assert run(tmp_path, "choice", settings | {"least": 60}).empty
    rows = run(tmp_path, "choice", settings | {"least": 0})
    assert "auto" in set(rows["method"]) and set(rows["status"]) == {"ok"}


def test_a_tolerance_shrinks_the_work_and_the_error_is_qiskits():
    case = case_of("trotter", {"tolerances": [0, 0.01], "limit": 5}, qubits=4, steps=2, time=0.2)
    rows = pd.DataFrame(approximate.tolerance(case)).set_index(["method", "tolerance"])
    assert set(rows["status"]) == {"ok"}
    state = Statevector(qasm2.loads(case.program.qasm()))
    exact = state.data[int(case.bits[0] @ 2 ** np.arange(4))]
    for method in ("mps", "rank"):
        rough = rows.loc[method, 0.01]
        found = quipucut.amplitude(case.circuit, case.bits[0], method=method, tolerance=0.01)
        assert rough["size"] < rows.loc[method, 0]["size"]
        assert 1e-12 < rough["error"] == pytest.approx(abs(found - exact), abs=1e-13)


def test_an_error_past_its_bound_is_wrong_and_a_refusal_is_a_row():
    case = case_of("trotter", {"tolerances": [1e-6], "limit": 5}, qubits=6, steps=10)
    vars(case)["expected"] = case.expected + 2e-6
    assert [row["status"] for row in approximate.tolerance(case)] == ["wrong", "timeout"]
