"""Turning pending operations into steps on the table, and freeing virtual qubits."""

import numpy as np

from quipucut.programs import layout as ly
from quipucut.programs.compiled.basis import (
    Basis,
    add_step,
    enter_table,
    flipped_outside,
    live_row,
    make_axis,
    measure,
    num_live,
    num_words,
    retire,
    same_action,
    sign_sum,
)
from quipucut.programs.compiled.masks import xor
from quipucut.programs.layout import BITS, FRAME, IN_USE, INSIDE
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros, without_lowest_bit


@nonallocating
def _rotate(basis: Basis, order: np.ndarray, place: int) -> int:
    """Run a rotation, and those straight after it that have its axis. Returns the next place."""
    rows, row, last = basis.rows, order[place], 0
    pivot = flipped_outside(rows, row, INSIDE)
    if pivot >= 0:
        enter_table(basis, row, pivot)
    while place < len(order):
        other = order[place]
        if rows[other, ly.ROLE] != ly.ROTATION or not same_action(rows, other, row):
            break
        sign = xor(basis.nodes, sign_sum(basis, other), rows[other, FRAME])
        last = add_step(basis, ly.HOLD, other, sign, rows[other, ly.NUMBER])
        basis.steps[last, ly.STEP_RANK] -= pivot >= 0
        retire(basis, other)
        place += 1
    basis.steps[last, ly.KIND] = ly.TURN if pivot < 0 else ly.GROW
    return place


@nonallocating
def run_in_order(arrays: tuple[np.ndarray, ...], order: np.ndarray, parities: np.ndarray) -> None:
    """Add the steps for these rows of a Basis, and give each output's sign to its parity."""
    basis, place = Basis(*arrays), 0
    while place < len(order):
        row = order[place]
        role = basis.rows[row, ly.ROLE]
        if role != ly.ROTATION:
            result = measure(basis, row)
            if role == ly.OUTPUT:
                parities[basis.rows[row, ly.NUMBER], ly.PARITY_RESULT] = result
        elif not same_action(basis.rows, row, INSIDE):
            place = _rotate(basis, order, place)
            continue
        retire(basis, row)
        place += 1


@nonallocating
def free_qubits(arrays: tuple[np.ndarray, ...], exactly: bool, kept: np.ndarray) -> None:
    """Change a Basis so that its rows flip as few qubits as can be, and free the others.

    Each row in turn that flips a qubit not yet kept has one such qubit kept for it. With `exactly`,
    the row becomes that qubit's X. `kept` gets the table's qubits, and then these.
    """
    basis = Basis(*arrays)
    rows, words, count = basis.rows, num_words(basis.rows), basis.counts[ly.RANK]
    for place in range(count):
        kept[place] = basis.members[place]
    for word in range(BITS, BITS + words):
        rows[IN_USE, word] = rows[INSIDE, word]
    for place in range(num_live(basis)):
        row, weight = live_row(basis, place), 0
        pivot = flipped_outside(rows, row, IN_USE)
        if pivot < 0:
            continue
        for word in range(BITS, BITS + words):
            weight += popcount(rows[row, word] & (-1 if exactly else ~rows[IN_USE, word]))
            weight += popcount(rows[row, word + words]) * exactly
        if weight > 1:
            make_axis(basis, row, pivot)
        rows[IN_USE, BITS + (pivot >> 6)] |= 1 << (pivot & 63)
        kept[count] = pivot
        count += 1
    # No row flips a freed qubit, so its Z is just a sign.
    for place in range(num_live(basis)):
        row = live_row(basis, place)
        for word in range(words):
            freed = rows[row, BITS + words + word] & ~rows[IN_USE, BITS + word]
            rows[row, BITS + words + word] ^= freed
            while freed:
                sign = basis.signs[2 * (64 * word + trailing_zeros(freed)) + 1]
                rows[row, FRAME] = xor(basis.nodes, rows[row, FRAME], sign)
                freed = without_lowest_bit(freed)
    for at in range(len(basis.signs)):
        basis.signs[at] *= rows[IN_USE, BITS + (at >> 7)] >> (at >> 1 & 63) & 1
