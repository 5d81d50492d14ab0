"""The rule of `queries.small_shots`, in time that grows with a state's table and not its qubits.

The outcomes lie in an affine space over GF(2), and their probabilities do not change along a
subspace U. Take a basis in which each vector has a highest bit of its own, its pivot, and those of
U come first. Given the qubits above it, a pivot of U is a fair coin, and a qubit that is no pivot
is certain. Only the other pivots, the biased ones, need a table and a number with all its digits.
"""

import numpy as np
from numba import int64

from quipucut.backends.frame.shots import fill_random, random_word, store_16_bits
from quipucut.runtime.bits import leading_zeros, popcount, trailing_zeros
from quipucut.runtime.jit import kernel, nonallocating
from quipucut.stabilizer.rows import Row, next_word, row_at

_BATCH = 256
_LEAF = 16
"""A packed shot has its qubits below this bit, and its leaf of the heap from there up."""
_LATE_DIGITS = 45
_LATE = (1 << _LATE_DIGITS) - 1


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
        biased &= biased - 1
        place += 1
    return packed


@nonallocating
def _add_to_sums(vectors: np.ndarray, place: int, vector: int) -> None:
    """Double a row's table of sums, by the vector that one more bit of its index selects."""
    sums, size, value = row_at(vectors, place >> 3), 1 << (place & 7), 0
    while value < size:
        sums[size + value] = sums[value] ^ vector
        value = next_word(value)


@kernel
def conditionals(
    weights: np.ndarray, columns: np.ndarray, num_qubits: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """(shares, tops, vectors, biased pivots) for a `State.distribution` of up to 16 qubits.

    `shares` is a binary heap over the biased coordinates: a node's probability given its parent's,
    times 2^53. `tops` has their leading digits, in a quarter of the cache. Rows 0 and 1 of
    `vectors` have the sums that the fair coins among qubits 0 to 7 and 8 to 15 select, and rows 2
    and 3 those that the two bytes of the biased coordinates do.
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
    offset = _reduced(columns[len(columns) - 1], basis, fair | biased)
    vectors[0, 0] = offset | 1 << levels + _LEAF
    place = 16
    for pivot in range(16):
        moved = basis[pivot] & -(fair >> pivot & 1)
        _add_to_sums(vectors, pivot, moved | _coordinates(moved, basis, 0, biased) << _LEAF)
        if biased >> pivot & 1:
            _add_to_sums(vectors, place, basis[pivot])
            place += 1
    # Counting up flips the index's lowest bits, up to and including its lowest zero.
    move = 0
    for column in range(rank):
        move ^= _coordinates(columns[column], basis, fair, biased)
        moves[column] = move
    totals, heap = np.zeros(2 << levels, np.float64), np.empty((1, 2 << levels), np.int64)
    tops = np.empty((1, 2 << levels), np.int16)
    share, top = row_at(heap, 0), row_at(tops, 0)
    node = 1 << levels | _coordinates(columns[len(columns) - 1], basis, fair, biased)
    for index in range(len(weights)):
        totals[node] += weights[index]
        node ^= moves[trailing_zeros(~index)]
    for node in range((1 << levels) - 1, 0, -1):
        totals[node] = totals[2 * node] + totals[2 * node + 1]
        first = int64(totals[2 * node] / (totals[node] + 1e-290) * 2.0**53)
        second = (1 << 53) - first
        share[2 * node], top[2 * node] = first, first >> _LATE_DIGITS
        share[2 * node + 1], top[2 * node + 1] = second, second >> _LATE_DIGITS
    return heap, tops, vectors, biased


@nonallocating
def _first_digits(word: int) -> int:
    """The highest bit of each byte, packed together."""
    return (word >> 7 & 0x0101010101010101) * 0x0102040810204080 >> 56 & 255


@nonallocating
def _descend(packed: Row, tops: Row, words: Row, first: int, shift: int, bit: int) -> int:
    """Flip `bit` in those of 64 packed shots whose leading byte is past their node's.

    Returns a mask of the ties, one in 256. Without a branch or a lookup, the loop is vectorised.
    """
    ties = 0
    for lane in range(64):
        margin = tops[first + lane] - (words[first + lane] >> shift & 255)
        packed[first + lane] ^= margin >> 63 & bit
        ties |= int64(margin == 0) << lane
    return ties


@kernel
def draw(
    shares: np.ndarray,
    tops: np.ndarray,
    vectors: np.ndarray,
    biased: int,
    seed: int,
    out: np.ndarray,
    lo: int,
    hi: int,
) -> None:
    """Write shots lo to hi to `out`, uint8 (shots, qubits)."""
    work = np.zeros((4, _BATCH), np.int64)
    low, high, packed = row_at(work, 0), row_at(work, 1), row_at(work, 2)
    found, share, top = row_at(work, 3), row_at(shares, 0), row_at(tops, 0)
    coins, steps, leaves = row_at(vectors, 0), row_at(vectors, 2), shares.shape[1] >> 1
    whole = hi - 15 // out.shape[1]
    for start in range(lo, hi, _BATCH):
        count, shot = min(_BATCH, hi - start), 0
        fill_random(low, seed, start, count)
        fill_random(high, seed, len(out) + start, count)
        while shot < count:
            packed[shot] = coins[_first_digits(low[shot])] ^ coins[256 + _first_digits(high[shot])]
            shot = next_word(shot)
        waiting = biased
        while waiting:
            pivot = 63 - leading_zeros(waiting)
            waiting ^= 1 << pivot
            place, late, shot = _LEAF + popcount(waiting), (pivot + 2) * len(out) + start, 0
            # A leaf starts with the bits that make every biased qubit 0, so its prefix is the node
            # for reading 0. The loops may go past the last shot.
            while shot < count:
                for step in range(8):
                    found[shot + step] = top[packed[shot + step] >> place]
                shot = next_word(shot + 7)
            words, first = row_at(work, pivot >> 3), 0
            while first < count:
                ties = _descend(packed, found, words, first, 8 * (pivot & 7), 1 << place)
                while ties:
                    shot, ties = first + trailing_zeros(ties), ties & ties - 1
                    number = random_word(seed, late + shot) & _LATE
                    packed[shot] ^= int64(number >= share[packed[shot] >> place] & _LATE) << place
                first = next_word(first + 63)
        shot = 0
        while shot < count:
            leaf = (packed[shot] >> _LEAF) - leaves
            bits = packed[shot] ^ steps[leaf & 255] ^ steps[256 + (leaf >> 8)]
            # One store writes 16 bytes, and may spill only over the shots still to come.
            if start + shot < whole:
                store_16_bits(row_at(out, start + shot), 0, bits)
            else:
                for qubit in range(out.shape[1]):
                    out[start + shot, qubit] = bits >> qubit & 1
            shot = next_word(shot)
