"""A Pauli channel as independent mechanisms, where it can be written so.

A channel's generators are X and Z on each of its qubits in turn, and then a flip of each of its
bits. A mechanism applies some of them a Poisson number of times.
"""

from functools import lru_cache

import numpy as np

from quipucut.circuit.channels import Channel

_MOST_GENERATORS = 10
_STRONGEST = 0.45
"""Rates grow without bound as a parity is flipped with a probability near 1/2."""
_ROUNDING = 1e-13


def subsets(count: int) -> np.ndarray:
    """Row i holds the bits of i."""
    return (np.arange(1 << count)[:, None] >> np.arange(count) & 1).astype(np.uint8)


@lru_cache(maxsize=256)
def incidence(channel: Channel) -> np.ndarray:
    """The generators of each case."""
    rows = [
        [letter in axes for letter in letters for axes in ("XY", "ZY")]
        + [bool(flips >> bit & 1) for bit in range(channel.num_bits)]
        for _, letters, flips in channel.cases
    ]
    return np.array(rows, np.uint8)


@lru_cache(maxsize=256)
def mechanisms(channel: Channel) -> tuple[np.ndarray, np.ndarray] | None:
    """The generators and rates of mechanisms that together are exactly the channel, if any are.

    A parity that is flipped with probability q has ln(1 - 2q) = -2·(the rates that flip it), and
    a Walsh transform solves that for the rates.
    """
    cases, chances = incidence(channel), np.array([case.probability for case in channel.cases])
    if len(cases) == 1:
        return (cases, -np.log1p(-2 * chances) / 2) if chances[0] < _STRONGEST else None
    if cases.shape[1] > _MOST_GENERATORS:
        return None
    every = subsets(cases.shape[1])
    flipped = (every @ cases.T & 1) @ chances
    if flipped.max() >= _STRONGEST:
        return None
    rates = (1 - 2.0 * (every[1:] @ every.T & 1)) @ np.log1p(-2 * flipped) / len(every)
    real = np.abs(rates) > _ROUNDING * rates.max()
    return (every[1:][real], rates[real]) if (rates[real] > 0).all() else None
