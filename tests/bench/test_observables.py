"""The study `observables`, with a peer that is known to be off by a fixed amount."""

import csv
from pathlib import Path

import pytest
import yaml
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from quipucut.bench.baselines.propagators.base import Propagator, rotations
from quipucut.bench.studies.truncation import run_study
from quipucut.bench.views.observables import draw
from quipucut.errors import InputError

ROOT = Path(__file__).parents[2]
CASE = {
    "circuit": "tilted_ising",
    "parameters": {"steps": 4, "rows": 2, "columns": 3, "scale": 4},
    "observable": "Y0 Z1 + 0.5*X4",
    "cutoff": 1e-2,
}


class OffByTheCutoff(Propagator):
    def read(self, program):
        circuit = QuantumCircuit(program.num_qubits)
        for letters, qubits, angle in rotations(program):
            getattr(circuit, f"r{letters.lower()}")(angle, *qubits)
        return circuit

    def ways(self, num_qubits, terms, cutoff):
        operator = SparsePauliOp.from_sparse_list(terms, num_qubits)
        return {"state": lambda one: Statevector(one).expectation_value(operator).real + cutoff}


def settings(case):
    study = yaml.safe_load((ROOT / "workflows/experiments/observables.yaml").read_text())
    simulators = {
        "quipucut": study["studies"]["observables"]["simulators"]["quipucut"],
        "peer": {"adapter": f"{__name__}:OffByTheCutoff"},
    }
    return {"timeout": 60, "memory": "2GB", "simulators": simulators, "cases": {"small": case}}


def test_each_programs_error_stands_beside_its_time(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    run_study(settings(CASE), tmp_path, False)
    with (path := tmp_path / "studies" / "observables.csv").open() as file:
        ours, peer = csv.DictReader(file)
    assert ours["status"] == peer["status"] == "ok"
    assert float(peer["error"]) == pytest.approx(1e-2, abs=1e-12)
    draw("observables", [path], tmp_path, tmp_path)
    table = (tmp_path / "observables.md").read_text()
    assert "1.0e-02" in table and "geometric mean" in table


def test_a_case_that_cannot_be_built_is_named(tmp_path):
    with pytest.raises(InputError, match="case small needs a circuit among kicked_ising"):
        run_study(settings(CASE | {"parameters": {"depth": 3}}), tmp_path, False)
