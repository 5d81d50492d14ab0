"""Bit-packed Pauli rows.

A row is `words` X words, `words` Z words and a power e, and stands for i^e·X^x·Z^z. Only e mod 4
counts. Kernels hold a row by its address: that is one register where an array is nine, and indexing
it checks no sign, so the code both runs and compiles several times faster.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.kernels.bits import leading_zeros, popcount

Row = Any
"""The address of a row's first word. It does not keep the array alive."""


@intrinsic
def row_at(typer: Any, rows: Any, index: Any) -> Any:
    """The address of rows[index] in a C-contiguous matrix, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        matrix = context.make_array(signature.args[0])(context, builder, values[0])
        return builder.gep(
            matrix.data, [builder.mul(values[1], builder.extract_value(matrix.shape, 1))]
        )

    if isinstance(rows, types.Array) and rows.ndim == 2 and rows.is_c_contig:
        return types.CPointer(rows.dtype)(rows, types.int64), generate
    return None


@intrinsic
def next_word(typer: Any, word: Any) -> Any:
    """word + 1, hidden from the optimiser so that it neither vectorises nor unrolls the loop.

    Most rows have a word or two, and setting up a vector loop costs more than they do.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        following = builder.add(values[0], kind(1))
        return builder.asm(ir.FunctionType(kind, [kind]), "", "=r,0", [following], False)

    return types.int64(types.int64), generate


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
