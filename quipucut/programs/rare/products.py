"""The distribution of the XOR of two independent keys, rounded at random below a floor."""

import numpy as np

from quipucut.programs.compiled.drawing import find_slot
from quipucut.programs.compiled.randomness import uniform
from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def _covering(tails: np.ndarray, lo: int, hi: int, point: float) -> int:
    """The last place from `lo` to `hi` where the sum of the remaining weights exceeds `point`."""
    while hi - lo > 1:
        middle = (lo + hi) >> 1
        lo, hi = (middle, hi) if tails[middle] > point else (lo, middle)
    return lo


@nonallocating
def multiply(
    left: tuple[np.ndarray, np.ndarray],
    right: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    column: int,
    floor: float,
    rng: np.ndarray,
    table: tuple[np.ndarray, ...],
) -> tuple[int, int]:
    """Fill a hash table with the products whose `column` is 0, or with all if that is -1.

    A product below the floor is kept at the floor's weight, with the chance that leaves the mean
    unchanged. They are picked by systematic sampling, so those that are dropped cost nothing.

    Args:
        left: Keys and their weights.
        right: Keys, weights, the sum of the weights from each place on, and the bounds of the keys
            whose column is 0 and is 1. Weights fall within each of these two parts.
        table: Slots, keys, weights, room for one more key, and rows for as many products as are
            to be noted, which get the places of both factors and of the result.

    Returns:
        The number of entries, or -1 if they do not fit, and the number of products formed.
    """
    keys, weights = left
    factors, chances, tails, bounds = right
    slots, found, sums, key, noted = table
    count = products = 0
    for entry in range(len(keys)):
        part = keys[entry, column >> 6] >> (column & 63) & 1 if column >= 0 else 0
        at, end, spacing = bounds[part], bounds[part + 1], floor / weights[entry]
        point = -1.0
        while at < end:
            if chances[at] >= spacing:
                chosen, weight = at, weights[entry] * chances[at]
                at += 1
            else:
                point = uniform(rng) * spacing if point < 0 else point + spacing
                if point >= tails[at]:
                    break
                chosen, weight = _covering(tails, at, end, point), floor
            for word in range(len(key)):
                key[word] = keys[entry, word] ^ factors[chosen, word]
            slot = find_slot(slots, found, key, 0)
            if slots[slot] == 0:
                if count == len(found):
                    return -1, products
                for word in range(len(key)):
                    found[count, word] = key[word]
                sums[count] = 0.0
                count += 1
                slots[slot] = count
            sums[slots[slot] - 1] += weight
            if products < len(noted):
                noted[products, 0], noted[products, 1] = entry, chosen
                noted[products, 2] = slots[slot] - 1
            products += 1
    return count, products
