import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import quipucut
from quipucut.cut.backends import modelled_backends
from quipucut.cut.inlining import find_schedule, schedule_evaluator
from quipucut.cut.partition.schedule import find_windows, inline_while_joined
from quipucut.cut.resplit import split_again
from quipucut.cut.sums.joint import JointSum
from quipucut.methods.options import make_options
from tests.cut.helpers import all_amplitudes, assert_close, joined_blocks
from tests.oracles import ours, random_gates, state_vector


def following(circuit, in_first, choose):
    """The evaluator that slices the cross gates which `choose(closes)` copies."""
    options = make_options("adaptive")
    schedule = find_schedule(circuit, in_first, options, math.inf, math.inf)[0]
    if schedule is None:
        return None
    sliced = np.array(choose(schedule.closes), np.int64)
    inline_while_joined(sliced, schedule.closes)
    ends, schedule = np.arange(circuit.num_qubits), schedule._replace(sliced=sliced)
    return schedule_evaluator(
        circuit, circuit, ends, schedule, "user", options, 3, modelled_backends(), math.inf
    )


def test_any_schedule_gives_the_same_state():
    seen = Counter()
    for seed in range(120):
        width, rng = 2 + seed % 6, np.random.default_rng(seed)
        undone = random_gates(width, 2 + seed % 4, (seed, 1), ("h", "cx", "cz", "swap", "x", "y"))
        gates = [("h", qubit) for qubit in range(width)] + random_gates(width, 3 + seed % 9, seed)
        gates += undone + random_gates(width, seed % 3, (seed, 2), ("s", "t", "rx", "z", "cp"))
        gates += undone[::-1] + random_gates(width, seed % 8, (seed, 3))
        evaluator = following(
            ours(width, gates),
            rng.permutation(width) < width // 2,
            lambda closes, rng=rng: (rng.random(len(closes)) < 0.7) & (closes < 0),
        )
        if evaluator:
            figures = evaluator.statistics()
            seen[figures["joined"], figures["inlined"] > 0, figures["sliced"] > 0] += 1
            assert_close(all_amplitudes(evaluator), state_vector(width, gates))
    split_again_and_sliced, sliced_then_joined = seen[False, True, True], seen[True, True, True]
    assert min(split_again_and_sliced, sliced_then_joined) >= 10


def test_partial_sums_of_a_joined_cut():
    links = [
        ("swap", 0, 3),
        ("cp", 1.0, 4, 1),
        ("cx", 2, 5),
        ("cx", 3, 1),
        ("cz", 0, 4),
        ("cx", 5, 0),
    ]
    gates = joined_blocks([range(3), range(3, 6)], links, 0)
    evaluator = following(ours(6, gates), np.arange(6) < 3, lambda closes: [1, 1, 1, 1, 0, 0])
    assert isinstance(evaluator, JointSum)
    assert evaluator.paths == 32
    parts = [all_amplitudes(evaluator, lo, hi) for lo, hi in pairwise([0, 3, 22, 32])]
    assert_close(sum(parts), state_vector(6, gates))


@pytest.mark.parametrize(
    ("window", "factors"),
    [
        ([("cx", 1, 2), ("t", 1), ("cx", 1, 2)], True),
        ([("cx", 1, 2), ("y", 2), ("cx", 1, 2)], True),
        ([("swap", 1, 2), ("rx", 0.4, 2), ("h", 1), ("swap", 1, 2)], True),
        ([("cz", 1, 2), ("cz", 0, 2), ("cx", 0, 1), ("cz", 1, 2)], True),
        ([("cx", 1, 2), ("t", 2), ("cx", 1, 2)], False),
        ([("cx", 1, 2), ("h", 1), ("cx", 1, 2)], False),
        ([("cx", 1, 2), ("cx", 2, 1), ("cx", 1, 2)], False),
    ],
)
def test_a_window_closes_only_where_it_is_a_product(window, factors):
    side = np.array([0, 0, 1, 1])
    head = joined_blocks([range(2), range(2, 4)], [], 4, 12)
    circuit = ours(4, head + window)
    ops = circuit.packed[0]
    crossing = np.flatnonzero(side[ops[:, 1]] != side[ops[:, 2]])
    assert find_windows(ops, side, crossing)[0] == (len(crossing) - 1 if factors else -1)
    if factors:
        local = split_again(circuit, side, [(crossing[0], crossing[-1])], make_options())
        assert (side[local.ops[:, 1]] == side[local.ops[:, 2]]).all()
        evaluator = quipucut.plan(local, method="dense").evaluator
        assert_close(all_amplitudes(evaluator), state_vector(4, head + window))
