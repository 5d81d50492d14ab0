"""The basis in which a segment hands its state to the next.

It depends on nothing but the state's stabilisers, without their signs. So shots that come to one
place by different branches, with the same stabilisers, can share all that is compiled after it.
"""

import numpy as np

from quipucut.programs import layout as ly
from quipucut.programs.compiled.basis import (
    Basis,
    add_step,
    anticommute,
    multiply_paulis,
    num_words,
    sign_sum,
)
from quipucut.programs.compiled.masks import xor
from quipucut.programs.layout import BITS, FRAME, PHASE, SCRATCH
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros, without_lowest_bit


@nonallocating
def move_signs_to_rows(arrays: tuple[np.ndarray, ...]) -> None:
    """Make the signs of a Basis's virtual Paulis 0, and leave each row's whole sign in FRAME."""
    basis = Basis(*arrays)
    rows, words = basis.rows, num_words(basis.rows)
    for row in range(basis.counts[ly.NUM_PHYSICAL]):
        rows[row, FRAME], rows[row, PHASE] = (
            xor(basis.nodes, rows[row, FRAME], sign_sum(basis, row)),
            0,
        )
        for word in range(BITS, BITS + words):
            rows[row, PHASE] = (
                rows[row, PHASE] + popcount(rows[row, word] & rows[row, word + words])
            ) & 3
    basis.signs[:] = 0


@nonallocating
def _on_table(basis: Basis, row: int, side: int, lowest: int) -> int:
    """The x (side 0) or z (side 1) of a row on the table's bits, from `lowest` on."""
    bits, first = 0, BITS + side * num_words(basis.rows)
    for place in range(lowest, basis.counts[ly.RANK]):
        qubit = basis.members[place]
        bits |= (basis.rows[row, first + (qubit >> 6)] >> (qubit & 63) & 1) << place
    return bits


@nonallocating
def _quarter_turn(basis: Basis, x: int, z: int) -> None:
    """Rotate the table by π/2 about a Pauli A. A row Q that anticommutes with A becomes i·Q·A."""
    rows, words = basis.rows, num_words(basis.rows)
    rows[SCRATCH] = 0
    rows[SCRATCH, PHASE] = popcount(x & z) & 3
    for place in range(basis.counts[ly.RANK]):
        qubit = basis.members[place]
        rows[SCRATCH, BITS + (qubit >> 6)] |= (x >> place & 1) << (qubit & 63)
        rows[SCRATCH, BITS + words + (qubit >> 6)] |= (z >> place & 1) << (qubit & 63)
    add_step(basis, ly.TURN, SCRATCH, 0, ly.QUARTER_TURN)
    for row in range(basis.counts[ly.NUM_PHYSICAL]):
        if anticommute(rows, row, SCRATCH):
            multiply_paulis(rows, row, SCRATCH)
            rows[row, PHASE] = (rows[row, PHASE] + 1) & 3


@nonallocating
def align_table(arrays: tuple[np.ndarray, ...]) -> None:
    """Rotate the table so that the first rows to act on it give its X and Z, a bit at a time."""
    basis = Basis(*arrays)
    for place in range(basis.counts[ly.RANK]):
        bit, row = 1 << place, 0
        while not _on_table(basis, row, 0, place) | _on_table(basis, row, 1, place):
            row += 1
        x, z = _on_table(basis, row, 0, place), _on_table(basis, row, 1, place)
        if x != bit or z:
            if not z & bit:
                # The row must first anticommute with this bit's X.
                other = 0 if x & bit else 1 << trailing_zeros(x | z)
                _quarter_turn(basis, other & ~x, bit | other & x)
                x, z = _on_table(basis, row, 0, place), _on_table(basis, row, 1, place)
            _quarter_turn(basis, x ^ bit, z)
        while not _on_table(basis, row, 1, place) & bit:
            row += 1
        x, z = _on_table(basis, row, 0, place), _on_table(basis, row, 1, place)
        if x or z != bit:
            if not x & bit:
                _quarter_turn(basis, bit, 0)
            _quarter_turn(basis, x | bit, z ^ bit)


@nonallocating
def renumber(rows: np.ndarray, numbers: np.ndarray, found: np.ndarray) -> None:
    """Fill `found` with the first rows, in which virtual qubit j has become `numbers[j]`."""
    words, found_words = num_words(rows), num_words(found)
    for row in range(len(found)):
        found[row, PHASE] = rows[row, PHASE]
        for side in range(2):
            for word in range(words):
                left = rows[row, BITS + side * words + word]
                while left:
                    qubit = numbers[64 * word + trailing_zeros(left)]
                    found[row, BITS + side * found_words + (qubit >> 6)] |= 1 << (qubit & 63)
                    left = without_lowest_bit(left)
