"""Choosing a partition tree and summing its paths, in one call."""

import numpy as np
from numba import int64

from quipucut.backends.first_round import DECLINED, Found, as_found, bit_row
from quipucut.circuit.gates import SWAP
from quipucut.costs.constants import WORTH_PRICING
from quipucut.cut.partition.growth import grow_tree
from quipucut.cut.sums.small import sum_small_tree
from quipucut.runtime.jit.decorators import kernel


@kernel
def cut_amplitude(
    ops: np.ndarray,
    angles: np.ndarray,
    global_phase: float,
    text: bytes,
    given_order: np.ndarray,
    given_nodes: np.ndarray,
    max_depth: int,
    prices: tuple[float, float, float, float],
    allowed: tuple[bool, bool, bool, bool],
    ceiling: float,
) -> Found:
    """One amplitude as `as_found` gives it, if `grow_tree` finds a small tree within `ceiling`.

    The five arguments before that are those of `grow_tree`.
    """
    order, nodes, seconds, small, root_bonds, _ = grow_tree(
        ops, len(text), given_order, given_nodes, max_depth, prices, allowed
    )
    for gate in range(len(ops) if seconds > WORTH_PRICING else 0):
        if ops[gate, 0] == SWAP:
            # The planner would also price the circuit with its SWAPs relabelled away.
            return 0j, DECLINED, 0.0, False
    if not small or seconds > ceiling:
        return 0j, DECLINED, 0.0, False
    mantissas, exponents, errors = sum_small_tree(
        ops, angles, order, nodes, order, global_phase, bit_row(text), int64(0), 1 << root_bonds
    )
    return as_found(mantissas[0], exponents[0], errors[0], len(ops))
