"""Drawing shots by the rule of `reductions.shots.small`, from a backend's table of weights.

The time grows with the table, and not with 2^qubits. The outcomes lie in an affine space over
GF(2), and their probabilities do not change along a subspace U. Take a basis in which each vector
has a highest bit of its own, its pivot, and those of U come first. Given the qubits above it, a
pivot of U is a fair coin, and a qubit that is no pivot is certain. Only the other pivots, the
*biased* ones, need a conditional probability.

The first 8 binary digits of a random number settle nearly every draw. Its other 45 are made only
where those tie with the probability's.
"""

import numpy as np
from numba import int64

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    leading_zeros,
    multiply_add,
    popcount,
    trailing_zeros,
    without_lowest_bit,
)
from quipucut.runtime.jit.intrinsics.rows import Row, next_word, row_at
from quipucut.runtime.jit.intrinsics.shots import descend, store_16_bits
from quipucut.runtime.kernels.random import splitmix

_BATCH = 256
_QUBIT_BITS = 16
"""A shot is packed in 32 bits: first this many for its qubits, then its biased coordinates."""
_LOW_DIGITS = 45
_LOW_MASK = (1 << _LOW_DIGITS) - 1


@nonallocating
def _reduced(vector: int, basis: Row, pivots: int) -> int:
    """The vector plus those of the basis that clear its bits on `pivots`."""
    while vector & pivots:
        vector ^= basis[63 - leading_zeros(vector & pivots)]
    return vector


@nonallocating
def _coordinates(vector: int, basis: Row, fair: int, biased: int) -> int:
    """A vector's bits on the biased pivots, modulo U, packed together."""
    vector, packed, place = _reduced(vector, basis, fair), 0, 0
    while biased:
        packed |= (vector >> trailing_zeros(biased) & 1) << place
        biased = without_lowest_bit(biased)
        place += 1
    return packed


@nonallocating
def _add_to_sums(vectors: np.ndarray, place: int, vector: int) -> None:
    """Double a row's table of sums, by the vector that one more bit of its index selects."""
    sums, size, value = row_at(vectors, place >> 3), 1 << (place & 7), 0
    while value < size:
        sums[size + value] = sums[value] ^ vector
        value = next_word(value)


@nonallocating
def _shares(first: float, second: float) -> tuple[int, int]:
    """Each of two weights over their sum, times 2^53."""
    share = int64(first / (first + second + 1e-290) * 2.0**53)
    return share, (1 << 53) - share


@nonallocating
def _fill_level(total: Row, top: Row, size: int) -> None:
    """Fill the heap's level of `size` nodes from their children. The loop is vectorised."""
    for node in range(size, 2 * size):
        left, right = total[2 * node], total[2 * node + 1]
        first, second = _shares(left, right)
        total[node] = left + right
        top[2 * node], top[2 * node + 1] = first >> _LOW_DIGITS, second >> _LOW_DIGITS


@kernel
def conditionals(
    weights: np.ndarray, columns: np.ndarray, num_qubits: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """(totals, tops, vectors, biased pivots) for a `State.distribution` of up to 16 qubits.

    `totals` is a binary heap of weights over the biased coordinates, and `tops` has the leading
    digits of each node's share of its parent. Rows 0 and 1 of `vectors` have the sums that the fair
    coins among qubits 0 to 7 and 8 to 15 select, and rows 2 and 3 those that the two bytes of the
    biased coordinates do.
    """
    rank = trailing_zeros(len(weights))
    vectors = np.zeros((6, 256), np.int64)
    basis, moves = row_at(vectors, 4), row_at(vectors, 5)
    fair = biased = levels = 0
    for column in range(len(columns) - 2, -1, -1):
        vector = _reduced(columns[column], basis, fair | biased)
        if vector:
            pivot = 63 - leading_zeros(vector)
            basis[pivot] = vector
            fair |= int64(column >= rank) << pivot
            biased |= int64(column < rank) << pivot
            levels += column < rank
    for pivot in range(num_qubits):
        others = fair | biased & -(biased >> pivot & 1)
        basis[pivot] = _reduced(basis[pivot], basis, others & ~(1 << pivot))
    vectors[0, 0] = _reduced(columns[len(columns) - 1], basis, fair | biased)
    place = 16
    for pivot in range(16):
        moved = basis[pivot] & -(fair >> pivot & 1)
        _add_to_sums(vectors, pivot, moved | _coordinates(moved, basis, 0, biased) << _QUBIT_BITS)
        if biased >> pivot & 1:
            _add_to_sums(vectors, place, basis[pivot])
            place += 1
    # Counting up flips the index's lowest bits, up to and including its lowest zero.
    move = 0
    for column in range(rank):
        move ^= _coordinates(columns[column], basis, fair, biased)
        moves[column] = move
    totals, tops = np.zeros((1, 2 << levels), np.float64), np.empty((1, 2 << levels), np.int16)
    total = row_at(totals, 0)
    node = 1 << levels | _coordinates(columns[len(columns) - 1], basis, fair, biased)
    for index in range(len(weights)):
        total[node] += weights[index]
        node ^= moves[trailing_zeros(~index)]
    for level in range(levels - 1, -1, -1):
        _fill_level(total, row_at(tops, 0), 1 << level)
    return totals, tops, vectors, biased


@nonallocating
def _first_digits(word: int) -> int:
    """The highest bit of each byte, packed together."""
    return multiply_add(word >> 7 & 0x0101010101010101, 0x0102040810204080, 0) >> 56 & 255


@nonallocating
def _toss(low: Row, high: Row, tossed: Row, seed: int, first: int, apart: int, count: int) -> None:
    """Each shot's two words of leading bytes, and its 16 coins. The loop is vectorised."""
    for shot in range(count):
        one, other = splitmix(seed, first + shot), splitmix(seed, first + apart + shot)
        low[shot], high[shot] = one, other
        tossed[shot] = _first_digits(one) | _first_digits(other) << 8


@nonallocating
def _outcome(packed: int, steps: Row) -> int:
    """A packed shot's qubits, once its coordinates are drawn."""
    return packed ^ steps[packed >> _QUBIT_BITS & 255] ^ steps[256 + (packed >> _QUBIT_BITS + 8)]


@kernel
def draw(
    totals: np.ndarray,
    tops: np.ndarray,
    vectors: np.ndarray,
    biased: int,
    seed: int,
    out: np.ndarray,
    lo: int,
    hi: int,
) -> None:
    """Write shots lo to hi to `out`, uint8 (shots, qubits)."""
    leading, work = np.zeros((2, _BATCH), np.int64), np.zeros((2, _BATCH), np.uint32)
    total, top = row_at(totals, 0), row_at(tops, 0)
    coins, steps = row_at(vectors, 0), row_at(vectors, 2)
    packed, found = row_at(work, 0), row_at(work, 1)
    whole = hi - 15 // out.shape[1]
    for start in range(lo, hi, _BATCH):
        count, shot = min(_BATCH, hi - start), 0
        _toss(row_at(leading, 0), row_at(leading, 1), packed, seed, start, len(out), count)
        # These loops may go past the last shot.
        while shot < count:
            for step in range(4):
                tossed = packed[shot + step]
                packed[shot + step] = coins[tossed & 255] ^ coins[256 + (tossed >> 8 & 255)]
            shot = next_word(shot + 3)
        waiting, level = biased, 1
        while waiting:
            pivot, level = 63 - leading_zeros(waiting), 2 * level
            waiting ^= 1 << pivot
            place, late, shot = _QUBIT_BITS + popcount(waiting), (pivot + 2) * len(out) + start, 0
            # A shot starts with the coordinates that make every biased qubit 0, so their prefix is
            # the node for reading 0.
            while shot < count:
                for step in range(8):
                    found[shot + step] = top[level + (int64(packed[shot + step]) >> place)]
                shot = next_word(shot + 7)
            words, first = row_at(leading, pivot >> 3), 0
            while first < count:
                ties = descend(packed, found, words, first, 8 * (pivot & 7), 1 << place)
                while ties:
                    shot, ties = first + trailing_zeros(ties), without_lowest_bit(ties)
                    number = splitmix(seed, late + shot) & _LOW_MASK
                    node = level + (int64(packed[shot]) >> place)
                    even, odd = _shares(total[node & -2], total[node | 1])
                    packed[shot] ^= (
                        int64(number >= (odd if node & 1 else even) & _LOW_MASK) << place
                    )
                first = next_word(first + 63)
        # One store writes 16 bytes, and may spill only over the shots still to come.
        shot, spilling, rows = 0, min(count, whole - start), row_at(out, start)
        while shot < spilling:
            store_16_bits(rows, shot * out.shape[1], _outcome(int64(packed[shot]), steps))
            shot = next_word(shot)
        while shot < count:
            for qubit in range(out.shape[1]):
                out[start + shot, qubit] = _outcome(int64(packed[shot]), steps) >> qubit & 1
            shot = next_word(shot)
