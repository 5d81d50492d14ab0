"""Pauli operators as rows of 64-bit words.

A row stands for i^e·X^x·Z^z. It holds the bit mask x in `words` words, then z in as many, and then
the power e, of which only e mod 4 counts. In the code, `flips` is a word of x and `signs` one of z.
`crossings` marks the qubits on which a Z has to be moved past an X, each of which gives a sign.
"""

import numpy as np

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, popcount
from quipucut.runtime.jit.intrinsics.rows import Row, next_word


@kernel
def zero_rows(count: int, num_qubits: int) -> np.ndarray:
    """`count` identity operators."""
    return np.zeros((count, 2 * max(1, (num_qubits + 63) >> 6) + 1), np.int64)


@nonallocating
def copy_row(target: Row, source: Row, words: int) -> None:
    word = 0
    while word < words:
        target[word], target[words + word] = source[word], source[words + word]
        word = next_word(word)
    target[2 * words] = source[2 * words]


@nonallocating
def swap_rows(first: Row, second: Row, words: int) -> None:
    word = 0
    while word <= 2 * words:
        first[word], second[word] = second[word], first[word]
        word = next_word(word)


@nonallocating
def multiply_into(target: Row, factor: Row, words: int) -> None:
    """target ← factor·target, by Z^z·X^x = (−1)^|z&x|·X^x·Z^z."""
    word = crossings = 0
    while word < words:
        flips, signs = target[word], factor[words + word]
        crossings ^= flips & signs
        target[word] = flips ^ factor[word]
        target[words + word] ^= signs
        word = next_word(word)
    target[2 * words] += factor[2 * words] + 2 * popcount(crossings)


@nonallocating
def symplectic(first: Row, second: Row, words: int) -> int:
    """x·z' + z·x' mod 2, which is 1 if the rows anticommute."""
    word = crossings = 0
    while word < words:
        crossings ^= first[word] & second[words + word] ^ first[words + word] & second[word]
        word = next_word(word)
    return popcount(crossings) & 1


@nonallocating
def highest_flip(row: Row, words: int) -> int:
    """The highest qubit in the first `words` words on which a row has X or Y, or -1."""
    while words > 0:
        words -= 1
        if row[words]:
            return 64 * words + 63 - leading_zeros(row[words])
    return -1
