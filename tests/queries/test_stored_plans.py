"""Checkpoints that divide a job, keep its plan, and come from the first release."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.cut.adaptive import Search, prepare_adaptive
from quipucut.jobs import cluster
from quipucut.jobs.distributed import distributed_amplitudes
from quipucut.methods.options import make_options
from quipucut.planner import dividing
from quipucut.workloads.registry import generate
from tests.cut.test_inlining import following
from tests.oracles import bit_rows, bit_string, ours, random_gates, state_vector

STORED = Path(__file__).with_name("stored")


@pytest.fixture
def every_job_is_long(monkeypatch):
    monkeypatch.setattr(dividing, "PIECE_SECONDS", 0.0)
    monkeypatch.setattr(cluster, "PIECE_SECONDS", 1e-3)


def cut_short(path, ranges):
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[: 1 + ranges]))
    return json.loads(lines[0]), len(lines) - 1


def test_one_path_is_sliced_and_resumes_whatever_the_planner_does(
    every_job_is_long, tmp_path, monkeypatch
):
    text = generate("rotations", qubits=16, depth=14, seed=1)
    monkeypatch.setattr("quipucut.backends.graph.sums._DIVISION_COST", 100)
    circuit, path, bits = quipucut.loads(text), tmp_path / "job", bit_string(11, 16)
    expected = pytest.approx(Statevector(QuantumCircuit.from_qasm_str(text))[11], abs=1e-13)
    assert quipucut.plan(circuit, bits, method="graph").paths == 1
    assert quipucut.amplitude(circuit, bits, method="graph", checkpoint=path) == expected
    assert cut_short(path, 2)[1] > 2
    monkeypatch.setattr("quipucut.backends.graph.leaf.sums", None)
    value = quipucut.amplitude(circuit, bits, checkpoint=path, threads=1, max_memory="1GB")
    assert (value, value.method) == (expected, "graph")


def test_stabilizer_branches_resume(tmp_path):
    from quipucut.planner.select import price

    text = generate("deep", qubits=14, t=50, seed=1)
    circuit, bits = quipucut.loads(text), bit_rows([9], 14)
    options = make_options("graph")
    recipe = {"graph": price(circuit, options, 1, bits[0]).recipe()["graph"], "depth": 2}
    distributed_amplitudes(
        price(circuit, options, 1, bits[0], recipe), bits, None, tmp_path / "job"
    )
    assert cut_short(tmp_path / "job", 4)[1] == 9
    value = quipucut.amplitude(circuit, bits[0], checkpoint=tmp_path / "job")
    assert value == pytest.approx(Statevector(QuantumCircuit.from_qasm_str(text))[9], abs=1e-13)


def test_a_cut_resumes_with_its_partition_and_schedule(tmp_path):
    kinds = set()
    for seed in range(12):
        gates = [("h", qubit) for qubit in range(8)] + random_gates(8, 24, seed)
        circuit, path = ours(8, gates), tmp_path / str(seed)
        expected = state_vector(8, gates)
        index = int(np.argsort(abs(expected))[-2])
        search = Search(full=True, uncut=False, inline=False)
        first = prepare_adaptive(circuit, make_options("adaptive"), search=search)
        if seed % 2:
            first = following(circuit, np.arange(8) % 2 == 0, lambda ends: np.arange(len(ends)) < 2)
        distributed_amplitudes(first, bit_rows([index], 8), None, path)
        header, _ = cut_short(path, 1)
        kinds.add((first.paths > 1, "sliced" in header["job"]["plan"]["recipe"]))
        value = quipucut.amplitude(circuit, bit_string(index, 8), checkpoint=path)
        assert value == pytest.approx(expected[index], abs=1e-13)
    assert {(True, False), (True, True)} <= kinds


def test_a_batch_resumes_by_its_strings_and_keeps_tiny_values(tmp_path):
    builder = quipucut.CircuitBuilder(2400)
    for qubit in range(2400):
        builder.h(qubit).t(qubit)
    circuit, path = builder.build(), tmp_path / "job"
    strings = [("1" * ones).ljust(2400, "0") for ones in range(20)]
    from quipucut.queries.amplitude import detailed_amplitudes

    for _ in range(2):
        values = detailed_amplitudes(circuit, strings, method="graph", checkpoint=path)
        assert [value.log2_magnitude for value in values] == pytest.approx([-1200] * 20)
        phases = np.exp(1j * np.array([value.phase for value in values]))
        np.testing.assert_allclose(phases, np.exp(0.25j * np.pi * np.arange(20)), atol=1e-10)
        assert cut_short(path, 2)[1] > 2


def test_a_long_job_that_cannot_be_divided_says_so(every_job_is_long, tmp_path):
    circuit = quipucut.loads(generate("rotations", qubits=18, depth=9, seed=1))
    with pytest.warns(RuntimeWarning, match="dense cannot divide .* checkpoint saves nothing"):
        quipucut.amplitude(circuit, method="dense", checkpoint=tmp_path / "job")


@pytest.mark.parametrize("method", ["cut", "multilevel", "adaptive"])
def test_the_first_releases_checkpoints(method, tmp_path):
    text = (STORED / "circuit.qasm").read_text()
    circuit, path = (
        quipucut.loads(text),
        Path(shutil.copy(STORED / f"{method}.checkpoint", tmp_path)),
    )
    before, bits = path.read_bytes(), bit_string(77, circuit.num_qubits)
    with pytest.raises(quipucut.InputError, match="left as it is, and commit 46442b0"):
        quipucut.amplitude(circuit, bits, method="dense", checkpoint=path)
    assert path.read_bytes() == before
    side = list(range(circuit.num_qubits // 2))
    value = quipucut.amplitude(
        circuit, bits, method=method, partition=side, checkpoint=path, threads=1
    )
    assert value == pytest.approx(Statevector(QuantumCircuit.from_qasm_str(text))[77], abs=1e-13)
    assert abs(value) > 1e-4 and len(path.read_bytes()) > len(before)


@pytest.mark.parametrize(
    ("release", "seed", "keywords"),
    [
        ("cd0ee77", 4, {}),
        # This release's files lack their plan, so they need the options that they started with.
        ("46442b0", 5, {"method": "graph", "max_memory": 500}),
    ],
)
def test_sliced_vertices_of_the_releases_resume(release, seed, keywords, tmp_path):
    text, bits = generate("deep", qubits=12, t=36, seed=seed), "101100100011"
    path = Path(shutil.copy(STORED / f"graph-{release}.checkpoint", tmp_path))
    before = path.read_bytes()
    value = quipucut.amplitude(quipucut.loads(text), bits, checkpoint=path, **keywords)
    expected = Statevector(QuantumCircuit.from_qasm_str(text))[int(bits[::-1], 2)]
    assert value == pytest.approx(expected, abs=1e-13) and abs(value) > 1e-3
    # Its three ranges were kept, and only the other thirteen were added.
    assert path.read_bytes().startswith(before) and len(path.read_bytes().splitlines()) == 1 + 16
