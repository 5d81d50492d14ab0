"""Files that cd0ee77 stored, or that its manual told users to write, still work.

`test_docs.py` runs the examples of the released manuals. `bench/test_stored.py` and
`bench/test_released_config.py` cover the harness's results and configuration.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import quipucut
from tests.oracles import bit_string

ROOT = Path(__file__).resolve().parents[1]
RELEASE = ROOT / "tests/released/cd0ee77"
CHECKPOINTS = RELEASE / "checkpoints"
CUT_CIRCUIT = ROOT / "tests/queries/stored/circuit.qasm"


@pytest.mark.parametrize(
    ("name", "circuit", "indices"),
    [
        ("cut", CUT_CIRCUIT, [77]),
        ("multilevel", CUT_CIRCUIT, [77]),
        ("adaptive", CUT_CIRCUIT, [77]),
        ("batch", CUT_CIRCUIT, list(range(70, 90))),
        ("inlined", CHECKPOINTS / "inlined.qasm", [77]),
        ("branches", CHECKPOINTS / "branches.qasm", [77]),
        ("slices", CHECKPOINTS / "slices.qasm", [77]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_interrupted_checkpoint_resumes(name, circuit, indices, tmp_path):
    """The old ranges add up with the new only if each path still means what it meant."""
    path = Path(shutil.copy(CHECKPOINTS / f"{name}.checkpoint", tmp_path))
    before = path.read_text().splitlines()
    oracle = QuantumCircuit.from_qasm_file(circuit)
    strings = [bit_string(index, oracle.num_qubits) for index in indices]
    expected = Statevector(oracle).data[indices]
    assert abs(expected).max() > 1e-4

    found = quipucut.amplitudes(quipucut.load(circuit), strings, checkpoint=path, threads=1)

    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)
    after = path.read_text().splitlines()
    assert after[: len(before)] == before
    assert 1 < len(before) < len(after) == 1 + json.loads(before[0])["ranges"]


def test_the_calibration(monkeypatch):
    from quipucut.costs.constants import current_costs

    path = RELEASE / "calibration.json"
    monkeypatch.setenv("QUIPUCUT_CALIBRATION", str(path))
    current_costs.cache_clear()
    stored = json.loads(path.read_text())["seconds"]
    assert {name: getattr(current_costs(), name) for name in stored} == stored
