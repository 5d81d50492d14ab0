"""Random draws for kernels. A generator is an array of one word, which counts from its seed."""

import numpy as np

from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount
from quipucut.runtime.kernels.random import splitmix

_PLACES = 44


@nonallocating
def random_word(rng: np.ndarray) -> int:
    rng[0] += 1
    return splitmix(0, rng[0])


@nonallocating
def uniform(rng: np.ndarray) -> float:
    return (random_word(rng) & 0x1FFFFFFFFFFFFF) * 2.0**-53


@nonallocating
def binomial(rng: np.ndarray, trials: int, chance: float) -> int:
    """How many of `trials` uniform numbers are below `chance`, comparing a binary place at a time.

    `chance` is rounded to 44 places, so that its last bits, which depend on how the kernels were
    compiled, do not change seeded shots.
    """
    digits = int(chance * 2.0**_PLACES + 0.5)
    if digits == 0 or digits >> _PLACES:
        return trials if digits else 0
    if trials == 1:
        return int(random_word(rng) & ((1 << _PLACES) - 1) < digits)
    below, place = 0, _PLACES
    while trials and digits & ((1 << place) - 1):
        place -= 1
        differing = popcount(random_word(rng) & ~(-1 << (trials & 63)))
        for _ in range(trials >> 6):
            differing += popcount(random_word(rng))
        below += differing * (digits >> place & 1)
        trials -= differing
    return below


@nonallocating
def fill_alias_table(shares: np.ndarray, table: np.ndarray, work: np.ndarray) -> None:
    """Walker's table for `shares`, whose mean is 1 and which are used up.

    Row i holds a cut in 2^-32 and two values. It comes with its own value twice.
    """
    small, large = 0, len(shares)
    for at in range(len(shares)):
        table[at, 0] = 1 << 32
        if shares[at] < 1:
            work[small] = at
            small += 1
        else:
            large -= 1
            work[large] = at
    while small and large < len(shares):
        small -= 1
        poor, rich = work[small], work[large]
        table[poor, 0], table[poor, 2] = int(shares[poor] * 2.0**32 + 0.5), table[rich, 1]
        shares[rich] -= 1 - shares[poor]
        if shares[rich] < 1:
            work[small] = rich
            small += 1
            large += 1
