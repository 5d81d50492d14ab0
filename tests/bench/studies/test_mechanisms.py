"""The studies of the target `mechanisms`, at their smoke size."""

import numpy as np
import pandas as pd
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Pauli, Statevector

import quipucut
from quipucut.bench.inputs.config import load_config
from quipucut.bench.studies import inlining, observables, switches
from quipucut.bench.studies.case import StudyCase
from quipucut.bench.studies.runner import run_study
from quipucut.workloads.registry import find_family
from tests.bench.report.rows import ROOT


def case_of(family, settings, **parameters):
    return StudyCase(find_family(family).program(1, **parameters), 1, settings | {"turns": 1}, 1)


def smoke_rows(folder, name):
    settings = load_config(ROOT / "workflows", {"scale": "smoke"})["studies"][name]
    run_study(name, settings | {"turns": 1}, folder, threads=1, remeasure_changed=False)
    return pd.read_csv(folder / "studies" / f"{name}.csv")


def test_both_schedules_inline_where_slicing_everything_is_out_of_reach(tmp_path):
    rows = smoke_rows(tmp_path, "schedules").query("family == 'rct'").set_index("variant")
    assert rows["status"].to_dict() == {"slice_all": "timeout", "static": "ok", "online": "ok"}
    assert (rows.loc[["static", "online"], "inlined"] > 10).all()


def test_windows_leave_the_halves_unentangled():
    program = find_family("hierarchical").program(1, qubits=8, t=2, d_top=0, d_mid=1)
    widened = inlining.with_windows(program, 3, seed=1)
    across = [gate for gate in widened.gates if min(gate.qubits) < 4 <= max(gate.qubits)]
    assert (len(across), len(widened.gates)) == (6, len(program.gates) + 12)
    state = Statevector(qasm2.loads(widened.qasm())).data
    assert np.linalg.matrix_rank(state.reshape(16, 16), tol=1e-10) == 1


def test_the_selector_splits_the_sides_again(tmp_path):
    selector = smoke_rows(tmp_path, "refactoring").set_index("variant").loc["selector"]
    assert (selector["status"], selector["inlined"] > 0, selector["joined"]) == ("ok", True, False)


def test_the_forced_switch_comes_part_of_the_way_through(tmp_path):
    rows = smoke_rows(tmp_path, "switching").set_index("variant")
    assert set(rows["status"]) == {"ok"}
    assert 0 < rows.loc[switches.FORCED, "switched_after"] < 1
    assert rows.loc[["frame", "dense"], "switched_after"].isna().all()


def test_expectation_values_are_qiskits():
    case = case_of("mismatched", {}, qubits=8, left="dense", right="dense", cross=2, depth=2)
    rows = pd.DataFrame(observables.cut_expectation(case)).set_index("variant")
    assert set(rows["status"]) == {"ok"} and set(rows["cross_gates"]) == {2}
    state = Statevector(qasm2.loads(case.program.qasm()))
    for variant, letters in (("local", "IIIIIIIZ"), ("global", "ZZZZZZZZ")):
        expected = state.expectation_value(Pauli(letters)).real
        assert rows.loc[variant, "value"] == pytest.approx(expected) and abs(expected) > 1e-3


def test_a_wrong_sign_from_a_cut_is_caught(monkeypatch):
    def flipped(query):
        return lambda *given, **keywords: (
            query(*given, **keywords) * (-1 if "partition" in keywords else 1)
        )

    for name in ("amplitude", "expectation"):
        monkeypatch.setattr(quipucut, name, flipped(getattr(quipucut, name)))
    case = case_of("mismatched", {"limits": {}}, qubits=8, left="dense", cross=2, depth=2)
    found = [row["status"] for row in observables.cut_expectation(case)]
    assert found == ["wrong", "wrong", "wrong", "ok"]
    assert {row["status"] for row in inlining.schedules(case)} == {"wrong"}


def test_a_worker_process_gives_the_same_amplitude(tmp_path):
    pytest.importorskip("distributed")
    rows = smoke_rows(tmp_path, "dask_workers")
    assert rows[["workers", "status", "paths"]].to_numpy().tolist() == [[0, "ok", 4], [1, "ok", 4]]
    assert rows["start_seconds"].notna().tolist() == [False, True]
