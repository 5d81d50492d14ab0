import math
from itertools import product

import numpy as np
import pytest

from quipucut.backends.frame.leaf import prepare as prepare_frame
from quipucut.cut.partition.schedule import (
    find_windows,
    inline_while_joined,
    price_schedule,
    search_schedule,
)
from quipucut.methods.options import make_options
from tests.cut.helpers import joined_blocks
from tests.oracles import CLIFFORD_T, ours, random_gates

PRICES = (0.3e-9, 0.7e-9, 1e-9, 1e15)


def case(early, late, seed):
    """Cross gates among the sides' rotations, then a burst of them before the end."""
    rng = np.random.default_rng(seed)
    links = [("cx", int(rng.integers(11)), int(rng.integers(11, 22))) for _ in range(early + late)]
    gates = joined_blocks([range(11), range(11, 22)], links[:early], seed, 150, CLIFFORD_T)
    for link in links[early:]:
        gates += [link, ("h", link[1]), ("s", link[2])]
    ops, side = ours(22, gates).packed[0], np.repeat([0, 1], 11)
    crossing = np.flatnonzero(side[ops[:, 1]] != side[ops[:, 2]])
    return ops, side, find_windows(ops, side, crossing)


def price(ops, side, closes, choices):
    sliced = np.array(choices, np.int64)
    inline_while_joined(sliced, closes)
    return price_schedule(ops, side, closes, sliced, False, PRICES)


def test_few_gates_get_the_best_of_all_subsets():
    problem = case(2, 8, 0)
    sliced, seconds, _ = search_schedule(*problem, 1 << 14, PRICES)
    assert seconds == min(price(*problem, choices) for choices in product((0, 1), repeat=10))
    assert seconds == price(*problem, sliced)


@pytest.mark.parametrize("seed", range(3))
def test_many_gates_get_the_best_place_to_join(seed):
    problem = case(3, 20, seed)
    sliced, seconds, priced = search_schedule(*problem, 400, PRICES)
    joins = [price(*problem, [1] * count + [0] * (23 - count)) for count in range(24)]
    assert seconds <= min(joins) < min(joins[0], joins[-1]) / 2
    assert sliced[:3].all()
    assert priced == 400


@pytest.mark.parametrize("width", [10, 64, 150])
def test_the_model_knows_the_frame_size_at_any_width(width):
    for seed in range(5):
        gates = [("cx", 0, width - 1), *random_gates(width, 130, seed, (*CLIFFORD_T, "h", "rx"))]
        circuit, side = ours(width, gates), (np.arange(width) >= width // 2).astype(np.int64)
        ops = circuit.packed[0]
        never = np.full(np.count_nonzero(side[ops[:, 1]] != side[ops[:, 2]]), -1)
        only_readout = (0.0, 1.0, 0.0, math.inf)
        size = price_schedule(ops, side, never, never + 1, False, only_readout)
        assert round(size) == 2 ** prepare_frame(circuit, make_options()).rank
