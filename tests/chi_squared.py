"""A χ² test of shots against a whole joint distribution."""

import numpy as np
from scipy.stats import chi2

SIGNIFICANCE = 1e-6


def p_value(shots, probabilities):
    """Bit q of an index into `probabilities` is column q. An impossible shot gives 0."""
    indices = shots.astype(np.int64) @ (1 << np.arange(shots.shape[1]))
    counts = np.bincount(indices, minlength=len(probabilities))
    if counts[probabilities < 1e-20].any():
        return 0.0
    # Rare outcomes are pooled with their neighbours in order of probability.
    order = np.argsort(probabilities)[::-1]
    expected = probabilities[order] * len(shots)
    starts, mass = [0], 0.0
    for position, value in enumerate(expected[:-1]):
        mass += value
        if mass >= 10 and expected[position + 1 :].sum() >= 10:
            starts.append(position + 1)
            mass = 0.0
    if len(starts) == 1:
        return 1.0
    seen, expected = (np.add.reduceat(counts[order], starts), np.add.reduceat(expected, starts))
    return chi2.sf(((seen - expected) ** 2 / expected).sum(), len(starts) - 1)
