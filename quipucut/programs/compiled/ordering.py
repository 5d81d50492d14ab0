"""The order in which to run the pending operations, so that the table stays narrow.

The next output is the one whose *ancestors*, the rotations that must run before it, add the fewest
bits to the table. A rotation that no output needs never runs. After each step, an operator of the
table that commutes with all that is still to come is measured, and its outcome is forgotten.

The order depends only on what commutes with what, so no signs appear here. The Paulis that
generate the table's operators and the stabilisers are held as *vectors*: a bit for each operation,
set if the two anticommute, and then the Pauli itself. The operations are numbered in time order.
After them come bits for the rows from which any later operation will be made.
"""

from typing import NamedTuple

import numpy as np

from quipucut.programs import layout as ly
from quipucut.programs.compiled.basis import Basis, live_row, new_row, num_live, num_words, retire
from quipucut.programs.layout import BITS, INSIDE
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    leading_zeros,
    popcount,
    trailing_zeros,
    without_lowest_bit,
)

_TO_COME, _OUTPUTS, _NEEDED, _WIDENING, _ALIKE, _OTHER, _NUM_SETS = range(7)
_NUM_TABLE, _NUM_VECTORS, _NUM_LEFT, _NUM_ORDERED = range(4)
_WIDEST_SEARCHED = 40
"""No wider table can be held, so it is not worth searching for something to forget."""


class _Commutation(NamedTuple):
    vectors: np.ndarray
    """An anticommuting pair for each bit of the table, and then the stabilisers.

    The last column is a stabiliser's pivot: a bit that it has, and that no other vector has.
    """
    operations: np.ndarray
    """Their own vectors."""
    ancestors: np.ndarray
    sets: np.ndarray
    """Sets of operations, a row for each."""
    scratch: np.ndarray
    counts: np.ndarray


@nonallocating
def _has(sets: np.ndarray, row: int, bit: int) -> int:
    return sets[row, bit >> 6] >> (bit & 63) & 1


@nonallocating
def _toggle(sets: np.ndarray, row: int, bit: int) -> None:
    sets[row, bit >> 6] ^= 1 << (bit & 63)


@nonallocating
def _add(targets: np.ndarray, target: int, sources: np.ndarray, source: int, words: int) -> None:
    for word in range(words):
        targets[target, word] ^= sources[source, word]


@nonallocating
def _copy(targets: np.ndarray, target: int, sources: np.ndarray, source: int) -> None:
    for word in range(targets.shape[1]):
        targets[target, word] = sources[source, word]


@nonallocating
def _meet(first: np.ndarray, row: int, second: np.ndarray, other: int, words: int) -> bool:
    common = 0
    for word in range(words):
        common |= first[row, word] & second[other, word]
    return common != 0


@nonallocating
def _top_bit(sets: np.ndarray, row: int, words: int) -> int:
    for word in range(words - 1, -1, -1):
        if sets[row, word]:
            return 64 * word + 63 - leading_zeros(sets[row, word])
    return -1


@nonallocating
def _anticommutes(state: _Commutation, vector: int) -> int:
    """With the first row of the scratch."""
    vectors, scratch, first = state.vectors, state.scratch, state.sets.shape[1]
    words, crossings = (vectors.shape[1] - first) >> 1, 0
    for at in range(first, first + words):
        crossings ^= vectors[vector, at] & scratch[0, at + words]
        crossings ^= vectors[vector, at + words] & scratch[0, at]
    return popcount(crossings) & 1


@nonallocating
def _isolate(state: _Commutation) -> int:
    """Leave one vector alone in anticommuting with the scratch's first row, and return it.

    It is the last that does, so a stabiliser if any does. With none, the answer is -1.
    """
    vectors, found = state.vectors, -1
    for vector in range(state.counts[_NUM_VECTORS] - 1, -1, -1):
        if not _anticommutes(state, vector):
            continue
        if found < 0:
            found = vector
        else:
            _add(vectors, vector, vectors, found, vectors.shape[1] - 1)
    return found


@nonallocating
def _remove_stabiliser(state: _Commutation, vector: int) -> None:
    state.counts[_NUM_VECTORS] -= 1
    _copy(state.vectors, vector, state.vectors, state.counts[_NUM_VECTORS])


@nonallocating
def _widen(state: _Commutation, op: int) -> None:
    """A rotation and a stabiliser that anticommutes with it become a bit of the table."""
    vectors, scratch, counts = state.vectors, state.scratch, state.counts
    _copy(scratch, 0, state.operations, op)
    partner = _isolate(state)
    _copy(scratch, 1, vectors, partner)
    _remove_stabiliser(state, partner)
    for word in range(state.sets.shape[1]):
        scratch[0, word] &= state.sets[_TO_COME, word]
    for vector in range(counts[_NUM_TABLE], counts[_NUM_VECTORS]):
        if _has(scratch, 0, vectors[vector, -1]):
            _add(scratch, 0, vectors, vector, vectors.shape[1] - 1)
    for side in range(2):
        _copy(vectors, counts[_NUM_VECTORS], vectors, counts[_NUM_TABLE])
        _copy(vectors, counts[_NUM_TABLE], scratch, side)
        counts[_NUM_VECTORS] += 1
        counts[_NUM_TABLE] += 1


@nonallocating
def _measure(state: _Commutation) -> None:
    """Measure the scratch's first row. It commutes with all that is to come, so it is not kept."""
    vectors, counts, partner = state.vectors, state.counts, _isolate(state)
    if partner >= counts[_NUM_TABLE]:
        _remove_stabiliser(state, partner)
    elif partner >= 0:
        for vector in range(partner | 1, (partner | 1) - 2, -1):
            counts[_NUM_TABLE] -= 1
            _copy(vectors, vector, vectors, counts[_NUM_TABLE])
            _remove_stabiliser(state, counts[_NUM_TABLE])


@nonallocating
def _is_independent(scratch: np.ndarray, rank: int, words: int, length: int) -> bool:
    """Reduce row `rank` by those before it, as far as their first `words` go."""
    for known in range(rank):
        if _has(scratch, rank, scratch[known, -1]):
            _add(scratch, rank, scratch, known, length)
    scratch[rank, -1] = _top_bit(scratch, rank, words)
    return scratch[rank, -1] >= 0


@nonallocating
def _find_unseen(state: _Commutation) -> bool:
    """Put first in the scratch an operator of the table that commutes with all that is to come.

    The table's vectors have no stabiliser's pivot, so no stabiliser could help to cancel them.
    """
    scratch, count = state.scratch, state.counts[_NUM_TABLE]
    for vector in range(count if count <= 2 * _WIDEST_SEARCHED else 0):
        _copy(scratch, vector, state.vectors, vector)
        if not _is_independent(scratch, vector, state.sets.shape[1], scratch.shape[1] - 1):
            _copy(scratch, 0, scratch, vector)
            return True
    return False


@nonallocating
def _growth(state: _Commutation, enough: int) -> int:
    """The bits that the rotations _OTHER would add to the table, counted up to `enough`."""
    scratch, words, rank = state.scratch, state.ancestors.shape[1], 0
    for vector in range(state.counts[_NUM_TABLE], state.counts[_NUM_VECTORS]):
        if rank >= enough:
            break
        if _meet(state.vectors, vector, state.sets, _OTHER, words):
            for word in range(words):
                scratch[rank, word] = state.vectors[vector, word] & state.sets[_OTHER, word]
            rank += _is_independent(scratch, rank, words, words)
    return rank


@nonallocating
def _cheapest_output(state: _Commutation) -> int:
    """The output that widens the table least, or -1. _NEEDED becomes its ancestors, or all."""
    sets, words, best, least = state.sets, state.ancestors.shape[1], -1, len(state.scratch)
    _copy(sets, _NEEDED, sets, _TO_COME)
    for op in range(len(state.operations)):
        if not (least and _has(sets, _OUTPUTS, op) and _has(sets, _TO_COME, op)):
            continue
        spared = 0
        for word in range(words):
            sets[_OTHER, word] = state.ancestors[op, word] & sets[_TO_COME, word]
            spared |= sets[_NEEDED, word] & ~sets[_OTHER, word]
        # One that needs all that the best one does cannot be better.
        growth = _growth(state, least) if spared or best < 0 else least
        if growth < least:
            best, least = op, growth
            _copy(sets, _NEEDED, sets, _OTHER)
    return best


@nonallocating
def _is_ready(state: _Commutation, op: int) -> bool:
    if op >= len(state.operations) or _has(state.sets, _OUTPUTS, op):
        return False
    return not _meet(state.ancestors, op, state.sets, _TO_COME, state.ancestors.shape[1])


@nonallocating
def _fitting_rotation(state: _Commutation, among: int) -> int:
    """A rotation of a set that is ready and does not widen the table, or -1."""
    sets = state.sets
    for word in range(state.ancestors.shape[1]):
        fitting = sets[among, word] & sets[_TO_COME, word] & ~sets[_WIDENING, word]
        while fitting:
            if _is_ready(state, 64 * word + trailing_zeros(fitting)):
                return 64 * word + trailing_zeros(fitting)
            fitting = without_lowest_bit(fitting)
    return -1


@nonallocating
def _next_rotation(state: _Commutation) -> int:
    """A rotation to run next, or -1 if none is _NEEDED.

    Before the table widens, every rotation that fits it runs, needed or not. It costs less now, and
    may be the last to see some operator, which can then be forgotten.
    """
    sets, words, first = state.sets, state.ancestors.shape[1], -1
    for word in range(words - 1, -1, -1):
        needed = sets[_NEEDED, word] & sets[_TO_COME, word]
        first = 64 * word + trailing_zeros(needed) if needed else first
    if first < 0:
        return -1
    sets[_WIDENING] = 0
    for vector in range(state.counts[_NUM_TABLE], state.counts[_NUM_VECTORS]):
        for word in range(words):
            sets[_WIDENING, word] |= state.vectors[vector, word]
    found = _fitting_rotation(state, _NEEDED)
    found = _fitting_rotation(state, _TO_COME) if found < 0 else found
    return first if found < 0 else found


@nonallocating
def _append(state: _Commutation, op: int, order: np.ndarray, row: int) -> None:
    _toggle(state.sets, _TO_COME, op)
    for vector in range(state.counts[_NUM_TABLE]):
        state.vectors[vector, op >> 6] &= ~(1 << (op & 63))
    order[state.counts[_NUM_ORDERED]] = row
    state.counts[_NUM_ORDERED] += 1
    state.counts[_NUM_LEFT] -= 1


@nonallocating
def _rotate(state: _Commutation, op: int, order: np.ndarray, rows: np.ndarray) -> None:
    """Run a rotation, and all others that are ready and act on the state about the same axis."""
    sets, words = state.sets, state.ancestors.shape[1]
    if _has(sets, _WIDENING, op):
        _widen(state, op)
    _copy(sets, _ALIKE, sets, _TO_COME)
    for vector in range(state.counts[_NUM_VECTORS]):
        opposite = _has(state.vectors, vector, op) - 1
        for word in range(words):
            sets[_ALIKE, word] &= state.vectors[vector, word] ^ opposite
    for word in range(words):
        while sets[_ALIKE, word]:
            other = 64 * word + trailing_zeros(sets[_ALIKE, word])
            sets[_ALIKE, word] = without_lowest_bit(sets[_ALIKE, word])
            if _is_ready(state, other):
                _append(state, other, order, rows[other])


@nonallocating
def _fill_operations(
    state: _Commutation, rows: np.ndarray, listed: np.ndarray, columns: np.ndarray
) -> None:
    """`columns` becomes the vector of each virtual Z and then X, whose sums the operations' are."""
    words, first = 2 * num_words(rows), state.sets.shape[1]
    for place in range(len(listed)):
        for word in range(words):
            left = rows[listed[place], BITS + word]
            while left:
                _toggle(columns, 64 * word + trailing_zeros(left), place)
                left = without_lowest_bit(left)
    for op in range(len(state.operations)):
        for word in range(words):
            left = state.operations[op, first + word] = rows[listed[op], BITS + word]
            while left:
                column = (64 * word + 32 * words + trailing_zeros(left)) % (64 * words)
                _add(state.operations, op, columns, column, first)
                left = without_lowest_bit(left)


@nonallocating
def _find_ancestors(state: _Commutation, basis: Basis, listed: np.ndarray) -> None:
    """Also fill _TO_COME, and retire the rotations that nothing after them can see."""
    sets, ancestors, operations = state.sets, state.ancestors, state.operations
    for op in range(len(listed) - 1, -1, -1):
        if op >= len(operations):
            _toggle(sets, _TO_COME, op)
        elif basis.rows[listed[op], ly.ROLE] == ly.OUTPUT:
            _toggle(sets, _TO_COME, op)
            _toggle(sets, _OUTPUTS, op)
        elif _meet(operations, op, sets, _TO_COME, sets.shape[1]):
            _toggle(sets, _TO_COME, op)
        else:
            retire(basis, listed[op])
    for op in range(len(operations)):
        for word in range(op >> 6 if _has(sets, _TO_COME, op) else -1, -1, -1):
            earlier = operations[op, word] & sets[_TO_COME, word]
            earlier &= ~(-1 << (op & 63)) if word == op >> 6 else -1
            while earlier & ~ancestors[op, word]:
                other = 64 * word + 63 - leading_zeros(earlier & ~ancestors[op, word])
                _toggle(ancestors, op, other)
                for at in range(word + 1):
                    ancestors[op, at] |= ancestors[other, at]


@nonallocating
def _add_vector(state: _Commutation, columns: np.ndarray, column: int) -> None:
    vectors, first, vector = state.vectors, state.sets.shape[1], state.counts[_NUM_VECTORS]
    vectors[vector] = 0
    for word in range(first):
        vectors[vector, word] = columns[column, word] & state.sets[_TO_COME, word]
    _toggle(vectors, vector, 64 * first + (column + len(columns) // 2) % len(columns))
    state.counts[_NUM_VECTORS] += 1


@nonallocating
def _fill_vectors(state: _Commutation, basis: Basis, columns: np.ndarray) -> None:
    """A stabiliser that commutes with all that is to come is left out."""
    vectors, counts, qubits = state.vectors, state.counts, len(columns) // 2
    for place in range(2 * basis.counts[ly.RANK]):
        _add_vector(state, columns, basis.members[place >> 1] + qubits * (place & 1))
    counts[_NUM_TABLE] = vector = counts[_NUM_VECTORS]
    for qubit in range(qubits):
        seen = _meet(columns, qubit, state.sets, _TO_COME, state.sets.shape[1])
        if seen and not _has(basis.rows, INSIDE, 64 * BITS + qubit):
            _add_vector(state, columns, qubit)
    while vector < counts[_NUM_VECTORS]:
        pivot = vectors[vector, -1] = _top_bit(vectors, vector, state.sets.shape[1])
        if pivot < 0:
            _remove_stabiliser(state, vector)
            continue
        for other in range(counts[_NUM_VECTORS]):
            if other != vector and _has(vectors, other, pivot):
                _add(vectors, other, vectors, vector, vectors.shape[1] - 1)
        vector += 1


@nonallocating
def _forget(state: _Commutation, basis: Basis, order: np.ndarray) -> None:
    rows, words, first = basis.rows, num_words(basis.rows), state.sets.shape[1]
    while _find_unseen(state):
        row = order[state.counts[_NUM_ORDERED]] = new_row(basis, ly.FORGOTTEN, 0)
        state.counts[_NUM_ORDERED] += 1
        for word in range(words):
            x, z = state.scratch[0, first + word], state.scratch[0, first + words + word]
            rows[row, BITS + word], rows[row, BITS + words + word] = x, z
            rows[row, ly.PHASE] = (rows[row, ly.PHASE] + popcount(x & z)) & 3
        _measure(state)


@kernel
def choose_order(arrays: tuple[np.ndarray, ...], left: int, order: np.ndarray) -> int:
    """Fill `order` with the rows to run until at most `left` are pending, and return their number.

    `arrays` are a Basis. It gains a row for each operator that is to be forgotten.
    """
    basis = Basis(*arrays)
    rows, count = basis.rows, basis.counts[ly.NUM_PENDING]
    listed, pending, lasting = np.empty(num_live(basis), np.int64), 0, count
    for place in range(len(listed)):
        row = live_row(basis, place)
        if place < basis.counts[ly.NUM_PHYSICAL] or rows[row, ly.ROLE] == ly.OPEN:
            listed[lasting], lasting = row, lasting + 1
        else:
            listed[pending], pending = row, pending + 1
    words, qubits = len(listed) // 64 + 1, 64 * num_words(rows)
    length = words + 2 * num_words(rows) + 1
    state = _Commutation(
        np.empty((qubits + min(qubits, basis.counts[ly.RANK] + count) + 1, length), np.int64),
        np.zeros((count, length), np.int64),
        np.zeros((count, count // 64 + 1), np.int64),
        np.zeros((_NUM_SETS, words), np.int64),
        np.empty((min(count, qubits) + 2 * _WIDEST_SEARCHED + 1, length), np.int64),
        np.zeros(4, np.int64),
    )
    columns = np.zeros((2 * qubits, words), np.int64)
    _fill_operations(state, rows, listed, columns)
    _find_ancestors(state, basis, listed)
    _fill_vectors(state, basis, columns)
    state.counts[_NUM_LEFT], output = basis.counts[ly.NUM_PENDING], -1
    while output >= 0 or state.counts[_NUM_LEFT] > left:
        _forget(state, basis, order)
        if output < 0:
            output = _cheapest_output(state)
        rotation = _next_rotation(state)
        if rotation >= 0:
            _rotate(state, rotation, order, listed)
        else:
            _copy(state.scratch, 0, state.operations, output)
            _measure(state)
            _append(state, output, order, listed[output])
            output = -1
    return state.counts[_NUM_ORDERED]
