import pickle

import numpy as np
import pytest

from quipucut.backends import switching
from quipucut.backends.dense.leaf import prepare_loaded
from quipucut.backends.frame.leaf import prepare as prepare_frame
from quipucut.backends.mps.forms import PlainForm
from quipucut.backends.mps.leaf import MpsLeaf, prepare_form
from quipucut.backends.mps.tableau import TableauForm
from quipucut.methods.options import make_options
from tests.backends.slots import slot_case
from tests.backends.states import assert_expectations, fit_of_samples
from tests.oracles import bit_rows, ours, random_gates, state_vector

forms = pytest.mark.parametrize("form", [PlainForm, TableauForm])
targets = pytest.mark.parametrize("backend", ["dense", "mps"])


def underrated(form, **keywords):
    """A leaf whose forecast is far too low."""
    leaf = prepare_form(form, make_options(**keywords), pilot_work=0)
    return MpsLeaf(form, leaf.options, leaf.expected._replace(work=1.0, readout=1.0))


def assert_moved_part_way(leaf, source, target):
    found = leaf.statistics()
    move = found["switches"][0]
    assert (move["from"], move["to"], found["backend"]) == (source, target, target)
    assert 0 < move["done"] < 1


@forms
def test_a_chain_that_outgrows_its_pilot_goes_on_as_a_vector(form):
    calm = random_gates(10, 3000, 0, ("x", "cx", "t"))
    gates = calm + random_gates(10, 1500, 0)
    # The pilot ends while the state is still a product.
    pilot_work = 0.9 * prepare_form(form(ours(10, calm)), make_options()).expected.work
    leaf = prepare_form(form(ours(10, gates)), make_options(), pilot_work)
    assert leaf.expected.bond < 8
    assert leaf.statistics()["backend"] == "mps"
    found = leaf.amplitudes(bit_rows(range(1024), 10), 0, 1).values()
    np.testing.assert_allclose(found, state_vector(10, gates), atol=1e-12)
    assert_moved_part_way(leaf, "mps", "dense")


@forms
def test_the_remainder_finishes_the_circuit_from_any_operator(form):
    gates, no_slots = random_gates(5, 50, 4), np.zeros((1, 0, 2), complex)
    shaped, expected = form(ours(5, gates)), state_vector(5, gates)
    chain = shaped.start(no_slots[0])
    for done in range(len(shaped.operators.heads) + 1):
        assert chain.run(shaped.operators, no_slots[0], done, 0.0, 1e9)
        rest = prepare_loaded(shaped.remainder(done), make_options())
        found = rest.resume(chain.vector(), no_slots, bit_rows(range(32), 5))
        np.testing.assert_allclose(found[0], expected, atol=1e-13)


@forms
def test_a_chain_that_outgrows_memory_goes_on_as_a_vector(form):
    gates = random_gates(12, 600, 1)
    leaf = prepare_form(form(ours(12, gates)), make_options(max_memory="200kB"), pilot_work=0)
    found = leaf.amplitudes(bit_rows(range(4096), 12), 0, 1).values()
    np.testing.assert_allclose(found, state_vector(12, gates), atol=1e-12)
    assert_moved_part_way(leaf, "mps", "dense")


@forms
def test_a_chain_moves_with_slots_and_a_tolerance(form):
    circuit, diagonals, vectors = slot_case(7, 3, 90, 2)
    leaf = underrated(form(circuit), tolerance=0.05)
    found = leaf.slot_amplitudes(diagonals, bit_rows(range(128), 7)).values()
    assert abs(found - vectors).max() <= leaf.error_bound <= 0.05
    assert_moved_part_way(leaf, "mps", "dense")


@forms
def test_a_state_survives_the_move(form):
    gates = random_gates(7, 500, 3)
    leaf = underrated(form(ours(7, gates)))
    state, vector = leaf.state(), state_vector(7, gates)
    assert_moved_part_way(leaf, "mps", "dense")
    assert_expectations(state, vector, 0)
    assert fit_of_samples(state, vector, 0) > 1e-3


@targets
@pytest.mark.parametrize("rank", [0, 1, 4])
def test_a_frame_moves_on_at_its_limit(rank, backend):
    gates = [("h", 0), *random_gates(7, 90, rank)]
    leaf = switching.switch_at(ours(7, gates), make_options(), rank, backend)
    leaf, vector = pickle.loads(pickle.dumps(leaf)), state_vector(7, gates)
    found = leaf.amplitudes(bit_rows(range(128), 7), 0, 1).values()
    np.testing.assert_allclose(found, vector, atol=1e-12)
    assert_moved_part_way(leaf, "frame", backend)
    assert leaf.statistics()["peak_frame_size"] <= 2**rank
    assert_expectations(leaf.state(), vector, 0)


@targets
def test_a_frame_moves_with_slots_on_both_sides(backend):
    for seed in range(4):
        circuit, diagonals, vectors = slot_case(5, 4, 4, seed)
        leaf = switching.switch_at(circuit, make_options(), 2, backend)
        found = leaf.slot_amplitudes(diagonals, bit_rows(range(32), 5)).values()
        np.testing.assert_allclose(found, vectors, atol=1e-12)


def test_a_frame_too_large_for_memory_finishes_as_a_chain():
    early = random_gates(10, 400, 0)
    gates = early + [("rx", 0.1 * qubit, qubit) for qubit in range(10, 70)]
    circuit, options = ours(70, gates), make_options()
    assert prepare_frame(circuit, options).memory > options.max_memory
    leaf = switching.prepare(circuit, options)
    bits = np.zeros((1, 70), np.uint8)
    bits[0, [0, 2, 65]] = 1
    halves = 0.05 * np.arange(10, 70)
    late = np.where(bits[0, 10:], -1j * np.sin(halves), np.cos(halves)).prod()
    expected = state_vector(10, early)[5] * late
    assert leaf.amplitudes(bits, 0, 1).values()[0] == pytest.approx(expected, rel=1e-9, abs=0)
    assert_moved_part_way(leaf, "frame", "mps")


def test_a_frame_that_stays_small_does_not_move():
    assert switching.prepare(ours(9, [("h", 0), ("t", 0)]), make_options()) is None
