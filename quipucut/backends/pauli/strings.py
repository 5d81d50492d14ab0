"""Arithmetic on the rows that `layout` describes."""

import numpy as np

from quipucut.backends.pauli.layout import X_HALF
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import multiply_add, popcount
from quipucut.runtime.jit.intrinsics.rows import Row, next_word, row_at

_GOLDEN = -0x61C8864680B583EB


@nonallocating
def product_sign(operator: Row, power: int, term: Row, width: int) -> float:
    """With i^power·X^x·Z^z·term = i^t·(another term): 1 for t = 0 or 1, and −1 for t = 2 or 3."""
    word = 0
    while word < width:
        old, new = term[word], term[word] ^ operator[word]
        power += popcount(old >> 32 & old & X_HALF) - popcount(new >> 32 & new & X_HALF)
        power += 2 * popcount(operator[word] >> 32 & old & X_HALF)
        word = next_word(word)
    return 1.0 - (power & 2)


@nonallocating
def hash_of(term: Row, change: Row, width: int) -> int:
    """32 bits of a hash of the string term ⊕ change. The highest bits are the best mixed."""
    word = mixed = 0
    while word < width:
        mixed = multiply_add(mixed ^ mixed >> 29 ^ term[word] ^ change[word], _GOLDEN, 0)
        word = next_word(word)
    return mixed >> 32 & X_HALF


@nonallocating
def differ_by(first: Row, second: Row, change: Row, width: int) -> bool:
    """Whether first ⊕ second is `change`."""
    word = rest = 0
    while word < width:
        rest |= first[word] ^ second[word] ^ change[word]
        word = next_word(word)
    return rest == 0


@nonallocating
def set_product(target: Row, term: Row, change: Row, width: int) -> None:
    """target ← term ⊕ change."""
    word = 0
    while word < width:
        target[word] = term[word] ^ change[word]
        word = next_word(word)


@nonallocating
def copy_string(target: Row, source: Row, filled: int, width: int) -> None:
    """Copy a string that fills so many words into a row of `width`."""
    word = 0
    while word < width:
        target[word] = source[word] if word < filled else 0
        word = next_word(word)


@nonallocating
def change_of_letters(
    operators: np.ndarray, first: int, count: int, change: int, product: Row
) -> int:
    """Write X^x·Z^z on a mixing channel's qubits into `product`, and return its power of i.

    The channel's `count` probes start at row `first`. The bit of a pattern that says X is probed by
    Z, so each bit of `change` stands for the other probe of its qubit.
    """
    width, power = operators.shape[1] - 1, 0
    for word in range(width):
        product[word] = 0
    for bit in range(count):
        if change >> bit & 1:
            factor = row_at(operators, first + (bit ^ 1))
            power += factor[width]
            for word in range(width):
                power += 2 * popcount(product[word] >> 32 & factor[word] & X_HALF)
                product[word] ^= factor[word]
    return power
