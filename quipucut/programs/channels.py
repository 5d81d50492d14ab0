"""A Pauli channel as independent mechanisms, where it can be written so.

A channel's generators are X and Z on each of its qubits in turn, and then a flip of each of its
bits. A mechanism applies some of them a Poisson number of times.
"""

from functools import lru_cache

import numpy as np

from quipucut.circuit.channels import Channel

_MOST_GENERATORS = 10
_STRONGEST = 0.45
"""Rates grow without bound as the chance that a channel acts nears 1/2."""
_LAST_TERM, _ROUNDING = 1e-17, 1e-14
"""Relative to the terms that were added up for one rate."""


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

    Under convolution, the rates are the logarithm of the channel: ln(1 + x) = x - x²/2 + …, where x
    holds each case's odds against nothing happening. The series gives every rate to its own
    precision. A Walsh transform would drown a weak case in the rounding of a strong one.
    """
    cases, chances = incidence(channel), np.array([case.probability for case in channel.cases])
    if chances.sum() >= _STRONGEST:
        return None
    if len(cases) == 1:
        return cases, -np.log1p(-2 * chances) / 2
    if cases.shape[1] > _MOST_GENERATORS:
        return None
    every, odds = subsets(cases.shape[1]), chances / (1 - chances.sum())
    partners = np.arange(len(every)) ^ (cases @ (1 << np.arange(cases.shape[1])))[:, None]
    rates, magnitudes, power = np.zeros(len(every)), np.zeros(len(every)), np.zeros(len(every))
    power[0], order = 1.0, 0
    while (power > _LAST_TERM * magnitudes).any():
        power, order = odds @ power[partners], order + 1
        rates -= (-1) ** order / order * power
        magnitudes += power / order
    real = 1 + np.flatnonzero(np.abs(rates[1:]) > _ROUNDING * magnitudes[1:])
    return (every[real], rates[real]) if (rates[real] > 0).all() else None
