import itertools

from quipucut.backends.frame.leaf import prepare
from quipucut.methods.options import make_options
from tests.oracles import CLIFFORD_T, ours, random_gates


def leaf(width, listed):
    return prepare(ours(width, listed), make_options())


def test_hadamard_epochs_do_not_bound_the_frame():
    frame = leaf(2, [("h", 0), ("h", 1), ("t", 0), ("cx", 1, 0), ("t", 0)])
    assert frame.statistics()["epoch_frame_size"] == 2
    assert frame.statistics()["peak_frame_size"] == 4
    assert frame.census().final_elements == 4


def test_epochs_count_each_hadamard_and_stop_at_the_width():
    repeated = [("h", 0), ("t", 0), ("t", 0)] * 2
    assert leaf(3, repeated).statistics()["epoch_frame_size"] == 4
    assert leaf(3, repeated * 3).statistics()["epoch_frame_size"] == 8


def test_merges_insertions_and_cancellation():
    census = leaf(2, [("t", 1), ("h", 0), ("t", 0), ("tdg", 0)]).census()
    assert census.sizes == (1, 2, 1)
    assert (census.phase_only, census.insertions, census.merges) == (1, 4, 2)
    assert (census.peak_elements, census.final_elements) == (2, 1)
    assert census.merge_rate == 2 / 6


def test_the_order_of_commuting_rotations_does_not_change_the_frame():
    start = random_gates(5, 60, 3, CLIFFORD_T)
    sizes = {
        leaf(5, start + [("t", qubit) for qubit in order]).census().final_elements
        for order in itertools.permutations(range(4))
    }
    assert len(sizes) == 1
    assert sizes.pop() > 4
