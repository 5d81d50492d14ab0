"""Batches whose strings share a contraction, against Qiskit."""

import json

import numpy as np
import pytest

import quipucut
from quipucut.backends.graph.batches import open_choices
from quipucut.queries.amplitude import detailed_amplitudes
from quipucut.workloads.registry import generate
from tests.oracles import ANY_ANGLE, CLIFFORD_T, bit_rows, ours, random_gates, state_vector


@pytest.fixture
def sharing_always_wins(monkeypatch):
    """On so few qubits, a string takes less time than starting to plan a shared table."""
    monkeypatch.setattr("quipucut.backends.graph.leaf.GRAPH_REDUCTION", 1e-3)


def varied(base, qubits):
    rows = np.tile(np.asarray(base, np.uint8), (1 << len(qubits), 1))
    rows[:, qubits] = bit_rows(np.arange(len(rows)), len(qubits))
    return rows


@pytest.mark.parametrize(("names", "gates"), [(CLIFFORD_T, 40), (ANY_ANGLE, 15)])
@pytest.mark.parametrize("max_memory", [1e9, 2100])
def test_shared_tables_have_every_phase(names, gates, max_memory, sharing_always_wins):
    places, shared, sliced = np.array([0, 63, 64, 65, 130, 7, 99, 100, 31]), 0, 0
    for seed in range(20):
        rng, listed = np.random.default_rng(seed), random_gates(9, gates * (1 + seed), seed, names)
        spread = [(n, *(int(places[a]) if type(a) is int else a for a in r)) for n, *r in listed]
        qubits, expected = rng.choice(9, 2 + seed % 4, replace=False), state_vector(9, listed)
        bases = bit_rows(np.argsort(abs(expected))[[-1, -30]], 9)
        small = rng.permutation(np.concatenate([varied(base, qubits) for base in bases]))
        rows = np.zeros((len(small), 131), np.uint8)
        rows[:, places] = small
        plan = quipucut.plan(
            ours(131, spread), bit_strings=rows, method="graph", max_memory=max_memory
        )
        shared, sliced = shared + ("left open" in str(plan)), sliced + (plan.paths > 1)
        found = plan.evaluator.amplitudes(rows, 0, plan.paths)
        errors = abs(found.values() - expected[small.astype(int) @ (1 << np.arange(9))])
        assert (errors < np.exp2(found.log2_errors) + 2e-15).all() and errors.max() < 1e-12
    assert shared >= 12 and (sliced >= 3) == (max_memory < 1e9)


def test_neighbours_cost_little_more_than_one_and_agree_with_it():
    circuit = quipucut.loads(generate("deep", qubits=50, t=66, seed=1))
    rows = varied(np.arange(50) % 3 == 0, [3, 10, 11, 25, 40, 49])
    plan = quipucut.plan(circuit, bit_strings=rows, threads=1)
    assert "qubits left open for the batch: 6" in str(plan)
    assert plan.seconds < 16 * quipucut.plan(circuit, rows[0], threads=1).seconds
    values = quipucut.amplitudes(circuit, rows)
    for row in 0, 11, 62:
        assert values[row] == pytest.approx(quipucut.amplitude(circuit, rows[row]), rel=1e-9, abs=0)


def test_a_tiny_amplitude_keeps_its_digits_beside_a_large_one(sharing_always_wins):
    core = [("h", qubit) for qubit in range(7)] + random_gates(7, 200, 1)
    builder = quipucut.CircuitBuilder(10).compose(ours(7, core), range(7))
    circuit = builder.rx(2e-6, 7).rx(2e-6, 8).rx(2e-6, 9).h(7).cz(7, 8).h(7).build()
    rows = varied(np.zeros(10), [7, 8, 9])
    assert "left open" in str(quipucut.plan(circuit, bit_strings=rows, method="graph"))
    for row, value in zip(rows, detailed_amplitudes(circuit, rows, method="graph"), strict=True):
        flips = int(row[7] ^ row[8]) + int(row[8]) + int(row[9])
        assert value == pytest.approx(state_vector(7, core)[0] * (-1e-6j) ** flips, rel=1e-8, abs=0)


def test_a_shared_batch_resumes_from_its_slices(tmp_path, sharing_always_wins):
    listed, path = random_gates(9, 300, 3), tmp_path / "job"
    rows = varied(np.arange(9) % 2, [1, 4, 6])
    expected = state_vector(9, listed)[rows.astype(int) @ (1 << np.arange(9))]
    for memory in 1100, 1e9:
        found = quipucut.amplitudes(
            ours(9, listed), rows, method="graph", max_memory=memory, checkpoint=path
        )
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)
        lines = path.read_text().splitlines(keepends=True)
        assert json.loads(lines[0])["job"]["plan"]["recipe"]["open"] == [1, 4, 6] and len(lines) > 2
        path.write_text("".join(lines[:2]))


def test_only_qubits_that_save_contractions_are_left_open():
    rng = np.random.default_rng(0)
    assert not list(open_choices(rng.integers(2, size=(50, 70), dtype=np.uint8), 1e9))
    assert not list(open_choices(np.zeros((5, 70), np.uint8), 1e9))
    cube = varied(np.ones(70), [2, 64, 65, 69])
    assert list(open_choices(cube, 1e9)) == [[2, 64, 65, 69]]
    assert list(open_choices(cube, 16)) == [[2, 64]]
