"""Each test shows one statement of the paper to be wrong, and what holds in its place."""

import math

import numpy as np
import pytest
from qiskit.quantum_info import Operator

import quipucut
from quipucut.cut.sums.error import leaf_tolerance, sum_error
from quipucut.workloads.registry import generate
from tests.cut.helpers import all_amplitudes, assert_close, joined_blocks, on_backends
from tests.oracles import ours, state_vector, theirs


@pytest.mark.parametrize(
    ("gate", "rank"),
    [(("swap", 0, 1), 4), (("cx", 0, 1), 2), (("cz", 0, 1), 2), (("cp", 0.3, 0, 1), 2)],
)
def test_swap_has_schmidt_rank_four(gate, rank):
    by_qubit = Operator(theirs(2, [gate])).data.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3)
    assert np.linalg.matrix_rank(by_qubit.reshape(4, 4)) == rank
    gates = joined_blocks([[0], [1]], [gate], 0)
    plan = quipucut.plan(ours(2, gates), method="cut", partition=[0])
    assert plan.paths == rank
    assert_close(all_amplitudes(plan.evaluator), state_vector(2, gates))


def test_the_halves_of_a_cut_gate_cannot_be_appended():
    in_place = [("h", 0), ("cx", 0, 1), ("h", 0)]
    appended = [("h", 0), ("h", 0), ("cx", 0, 1)]
    found = all_amplitudes(quipucut.plan(ours(2, in_place), method="cut").evaluator)
    assert_close(found, state_vector(2, in_place))
    assert np.abs(found - state_vector(2, appended)).max() > 0.4


@pytest.mark.parametrize("leaves", [3, 4, 8, 32])
def test_aligned_errors_break_the_papers_budget_and_not_ours(leaves):
    tolerance = 1e-3

    def error(each, paths):
        """Every leaf amplitude is 1, and is computed too high by `each`."""
        return paths * ((1 + each) ** leaves - 1)

    assert error(tolerance / math.sqrt(2 * leaves), 1) > 1.2 * tolerance
    for path_bits in (0, 5):
        share = leaf_tolerance(tolerance, path_bits, leaves)
        bound = sum_error(path_bits, [share] * leaves, [1.0] * leaves)
        assert bound == pytest.approx(error(share, 2**path_bits), rel=1e-8)
        assert 0.999 * tolerance < bound <= tolerance


def two_dense_halves(width, cross):
    half = width // 2
    links = [("cz", index % half, half + index % half) for index in range(cross)]
    gates = joined_blocks([range(half), range(half, width)], links, 0, 2000 // (cross + 1))
    return ours(width, gates), [list(range(half)), list(range(half, width))]


@pytest.mark.parametrize(("cross", "pays"), [(6, True), (18, False)])
def test_the_crossover_has_no_spare_half_of_n(cross, pays):
    width = 24
    corrected = width - math.log2(2 * 2 ** (width // 2))
    assert cross < corrected + width / 2
    assert (cross < corrected) == pays
    circuit, sides = two_dense_halves(width, cross)
    cut = on_backends(circuit, sides, ["dense"], threads=1)
    assert (cut.seconds < quipucut.plan(circuit, method="dense", threads=1).seconds) == pays


def test_hadamard_epochs_do_not_bound_the_frame():
    gates = [("h", 0), ("h", 1), ("t", 0), ("cx", 1, 0), ("t", 0)]
    figures = quipucut.plan(ours(2, gates), method="frame").statistics()
    assert (figures["epoch_frame_size"], figures["peak_frame_size"]) == (2, 4)
    assert quipucut.plan(ours(2, gates), method="frame").evaluator.coefficients().all()


def test_leaf_costs_add():
    blocks = [list(range(start, start + 14)) for start in range(0, 56, 14)]
    gates = joined_blocks(blocks, [], 0, 600)
    tree = on_backends(ours(56, gates), [blocks[:2], blocks[2:]], ["dense"], threads=1)
    assert tree.seconds == pytest.approx(sum(leaf.seconds for leaf in tree.leaves), rel=0.3)
    # Multiplied, four leaves of 2^14 entries would never finish.
    zeros = np.zeros((1, 56), np.uint8)
    factors = [leaf.amplitudes(zeros[:, :14], 0, 1).values()[0] for leaf in tree.leaves]
    expected = math.prod(factors) * np.exp(1j * np.pi * tree.circuit.global_phase)
    assert tree.amplitudes(zeros, 0, 1).values()[0] == pytest.approx(expected, rel=1e-12, abs=0)


def test_slicing_every_gate_can_be_far_worse_than_dense_but_adaptive_cannot():
    circuit = quipucut.loads(generate("rct", seed=0, qubits=12, t=20))
    seconds = {
        method: quipucut.plan(circuit, method=method).seconds
        for method in ("dense", "cut", "multilevel", "adaptive")
    }
    assert quipucut.plan(circuit, method="cut").paths > 2**12
    assert min(seconds["cut"], seconds["multilevel"]) > 100 * seconds["dense"]
    assert seconds["adaptive"] <= seconds["dense"]
