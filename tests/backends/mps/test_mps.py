import cmath
import pickle

import numpy as np
import pytest

from quipucut.backends.mps.leaf import prepare
from quipucut.circuit import Circuit
from quipucut.circuit.gates import CX
from quipucut.errors import InputError, MemoryBudgetError
from quipucut.formats import load
from quipucut.methods.options import make_options
from tests.backends.slots import slot_case
from tests.backends.states import assert_expectations, fit_of_samples
from tests.oracles import (
    ANY_ANGLE,
    CLIFFORD_T,
    SHARED_CIRCUITS,
    bit_rows,
    ours,
    random_gates,
    shared_rows,
    state_vector,
)

forms = pytest.mark.parametrize("form", ["plain", "tableau"])
LINE_LIKE = ("dnn_n51", "knn_", "swap_test_", "wstate_", "ising_")


def brickwork(num_qubits, depth, seed, strength):
    rng, gates = np.random.default_rng(seed), []
    for layer in range(depth):
        gates += [("ry", float(rng.uniform(-3, 3)), qubit) for qubit in range(num_qubits)]
        gates += [
            ("cp", float(rng.uniform(-strength, strength)), qubit, qubit + 1)
            for qubit in range(layer % 2, num_qubits - 1, 2)
        ]
    return gates


@forms
@pytest.mark.parametrize("names", [ANY_ANGLE, CLIFFORD_T])
@pytest.mark.parametrize("num_qubits", [1, 2, 3, 5, 9])
def test_amplitudes_match_qiskit(num_qubits, names, form):
    for seed in range(10):
        gates = random_gates(num_qubits, 2 * seed * seed, seed, names)
        vector = state_vector(num_qubits, gates)
        indices = np.unique([*np.argsort(abs(vector))[-6:], *range(min(6, len(vector)))])
        leaf = prepare(ours(num_qubits, gates), make_options(), form=form)
        found = leaf.amplitudes(bit_rows(indices, num_qubits), 0, 1).values()
        np.testing.assert_allclose(found, vector[indices], atol=1e-12)
        assert (leaf.error_bound, leaf.statistics()["backend"]) == (0, "mps")


@forms
@pytest.mark.parametrize("num_qubits", [1, 4])
def test_slot_settings(num_qubits, form):
    for seed in range(5):
        circuit, diagonals, vectors = slot_case(num_qubits, 3, 3 * seed, seed)
        leaf = pickle.loads(pickle.dumps(prepare(circuit, make_options(), form=form)))
        found = leaf.slot_amplitudes(diagonals, bit_rows(range(2**num_qubits), num_qubits))
        np.testing.assert_allclose(found.values(), vectors, atol=1e-12)


@forms
def test_qubits_on_both_sides_of_a_word_boundary(form):
    places = [3, 62, 63, 64, 65, 129]
    for seed in range(4):
        gates = random_gates(6, 70, seed)
        moved = [tuple(places[a] if isinstance(a, int) else a for a in gate) for gate in gates]
        # Rotations that undo each other give the other qubits sites, in the tableau form too.
        idle = [("rx", sign * 0.4, qubit) for sign in (1, -1) for qubit in range(130)]
        bits = np.zeros((8, 130), np.uint8)
        bits[:, places] = bit_rows(range(3, 64, 8), 6)
        leaf = prepare(ours(130, idle + moved), make_options(), form=form)
        expected = state_vector(6, gates)[3::8]
        np.testing.assert_allclose(leaf.amplitudes(bits, 0, 1).values(), expected, atol=1e-12)


@forms
def test_a_tiny_entangled_amplitude_is_kept(form):
    gates = [("rx", 2e-9, 0), ("cx", 0, 1), ("cx", 1, 2), ("rx", 1.0, 1), ("rx", -1.0, 1)]
    leaf = prepare(ours(3, gates), make_options(), form=form)
    found = leaf.amplitudes(bit_rows([7], 3), 0, 1).values()[0]
    assert found == pytest.approx(-1e-9j, rel=1e-6, abs=0)


@forms
def test_an_amplitude_too_small_for_a_double(form):
    gates = [("rx", 0.02, qubit) for qubit in range(301)] + [("cz", 0, 1)]
    leaf = prepare(ours(301, gates), make_options(), form=form)
    (mantissa,), (exponent,) = leaf.amplitudes(np.ones((1, 301), np.uint8), 0, 1)
    assert np.log2(abs(mantissa)) + exponent == pytest.approx(301 * np.log2(np.sin(0.01)))
    assert cmath.phase(mantissa) == pytest.approx(np.pi / 2)


@forms
def test_the_error_bound_holds_when_bonds_are_cut(form):
    truncated = 0
    for seed in range(100):
        tolerance = 10.0 ** -(0.5 + seed % 4)
        gates = brickwork(7, 6, seed, 0.5) + random_gates(7, seed % 5, seed)
        circuit, vector = ours(7, gates), state_vector(7, gates)
        indices = np.arange(128) if form == "plain" else np.argsort(abs(vector))[-6:]
        leaf = prepare(circuit, make_options(tolerance=tolerance), form=form)
        found = leaf.amplitudes(bit_rows(indices, 7), 0, 1).values()
        error = np.linalg.norm(found - vector[indices])
        assert error <= leaf.error_bound <= tolerance
        truncated += error > 1e-9
    assert truncated > 80


@forms
def test_the_error_bound_holds_for_every_slot_setting(form):
    worst = 0
    for seed in range(10):
        names = ("h", "cp", "cp", "rx")
        circuit, diagonals, vectors = slot_case(5, 2, 12, seed, names=names, angles=[0.01, -0.03])
        leaf = prepare(circuit, make_options(tolerance=0.1), form=form)
        found = leaf.slot_amplitudes(diagonals, bit_rows(range(0, 32, 5), 5)).values()
        error = abs(found - vectors[:, ::5]).max()
        assert error <= leaf.error_bound <= 0.1
        worst = max(worst, error)
    assert worst > 1e-4


def test_a_tolerance_narrows_the_bonds():
    circuit, peaks = ours(24, brickwork(24, 12, 0, 0.3)), []
    for tolerance in (0, 1e-3):
        leaf = prepare(circuit, make_options(tolerance=tolerance), form="plain")
        leaf.amplitudes(np.zeros((1, 24), np.uint8), 0, 1)
        peaks.append(leaf.statistics()["peak_bond"])
    assert peaks[1] < peaks[0] / 2


def test_a_shuffled_line_is_put_back_in_order():
    order = np.random.default_rng(0).permutation(40).tolist()
    gates = [
        tuple(order[a] if isinstance(a, int) else a for a in gate)
        for gate in brickwork(40, 4, 0, 3)
    ]
    found = prepare(ours(40, gates), make_options()).statistics()
    assert (found["form"], found["predicted_bond"]) == ("plain", 4)


def test_scrambling_clifford_gates_go_into_the_tableau():
    gates = random_gates(40, 800, 0, ("h", "s", "cx")) + random_gates(40, 10, 1, ("t", "cx"))
    leaf = prepare(ours(40, gates), make_options(), ceiling=0.1)
    assert leaf.statistics()["form"] == "tableau"


@forms
@pytest.mark.parametrize(("num_qubits", "count"), [(2, 20), (7, 12), (7, 120)])
def test_state(num_qubits, count, form):
    gates = [("ry", 1.0, 0), *random_gates(num_qubits, count, 5)]
    state = prepare(ours(num_qubits, gates), make_options(), form=form).state()
    vector = state_vector(num_qubits, gates)
    assert_expectations(state, vector, 0)
    assert fit_of_samples(state, vector, 0) > 1e-3
    assert fit_of_samples(state, state_vector(num_qubits, [*gates, ("ry", 0.5, 1)]), 0) < 1e-6


def test_bonds_that_outgrow_memory_end_in_a_plain_error():
    leaf = prepare(ours(40, random_gates(40, 900, 0)), make_options(max_memory="1MB"), form="plain")
    assert leaf.memory > 1e6
    with pytest.raises(MemoryBudgetError, match="reached bond"):
        leaf.amplitudes(np.zeros((1, 40), np.uint8), 0, 1)


def test_an_unknown_form_is_refused():
    with pytest.raises(InputError, match="ring"):
        prepare(ours(1, []), make_options(), form="ring")


@pytest.mark.parametrize(
    "row",
    [row for row in shared_rows("expected.csv") if any(n in row["file"] for n in LINE_LIKE)],
    ids=lambda row: row["file"],
)
def test_public_circuits(row):
    circuit = load(SHARED_CIRCUITS / row["file"])
    bits = np.array([[int(bit) for bit in row["bits"]]], np.uint8)
    found = prepare(circuit, make_options()).amplitudes(bits, 0, 1).values()[0]
    assert found == pytest.approx(complex(float(row["real"]), float(row["imag"])), rel=1e-9, abs=0)


def test_pricing_long_gates_on_a_wide_line_extrapolates():
    rng, count = np.random.default_rng(0), 20_000
    firsts = rng.integers(2000, size=count)
    ops = np.column_stack(
        [np.full(count, CX), firsts, (firsts + rng.integers(1, 2000, count)) % 2000]
    )
    leaf = prepare(Circuit(2000, ops, np.zeros(count)), make_options(), form="plain")
    # Nothing entangles, but each gate still passes over about a third of the sites, twice.
    assert 100 * count * 2000 / 3 < leaf.work < np.inf
