"""The rule of `queries.small_shots`, in time that grows with a state's table and not its qubits.

The outcomes lie in an affine space over GF(2), and their probabilities do not change along a
subspace U. Take a basis in which each vector has a highest bit of its own, its pivot, and those of
U come first. Given the qubits above it, a pivot of U is a fair coin, and a qubit that is no pivot
is certain. Only the other pivots, the biased ones, need a table and a number with all its digits.
"""

import numpy as np
from numba import int64

from quipucut.backends.frame.shots import fill_random, unpack
from quipucut.runtime.bits import leading_zeros, trailing_zeros
from quipucut.runtime.jit import kernel, lean
from quipucut.stabilizer.rows import Row, next_word, row_at

_BATCH = 256
_DIGITS = (1 << 52) - 1


@lean
def _reduced(vector: int, basis: Row, pivots: int) -> int:
    """The vector plus those of the basis that clear its bits on `pivots`."""
    while vector & pivots:
        vector ^= basis[63 - leading_zeros(vector & pivots)]
    return vector


@lean
def _coordinates(vector: int, basis: Row, fair: int, biased: int) -> int:
    """A vector's bits on the biased pivots, modulo U, packed together."""
    vector, packed, place = _reduced(vector, basis, fair), 0, 0
    while biased:
        packed |= (vector >> trailing_zeros(biased) & 1) << place
        biased &= biased - 1
        place += 1
    return packed


@kernel
def conditionals(
    weights: np.ndarray, columns: np.ndarray, num_qubits: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """(shares, vectors, biased pivots) for what `State.distribution` gives, on up to 16 qubits.

    `shares` is a binary heap over the biased coordinates: a node's probability given its parent's,
    times 2^53. Rows 0 and 1 of `vectors` have the sums that the fair coins among qubits 0 to 7 and
    8 to 15 select, and row 2 is the basis.
    """
    rank = trailing_zeros(len(weights))
    vectors = np.zeros((4, 256), np.int64)
    basis, moves = row_at(vectors, 2), row_at(vectors, 3)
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
    for pivot in range(16):
        sums, size, value = row_at(vectors, pivot >> 3), 1 << (pivot & 7), 0
        while value < size:
            sums[size + value] = sums[value] ^ basis[pivot] & -(fair >> pivot & 1)
            value = next_word(value)
    # Counting up flips the index's lowest bits, up to and including its lowest zero.
    move = 0
    for column in range(rank):
        move ^= _coordinates(columns[column], basis, fair, biased)
        moves[column] = move
    heap = np.zeros((1, 2 << levels), np.float64)
    shares = row_at(heap, 0)
    node = 1 << levels | _coordinates(columns[len(columns) - 1], basis, fair, biased)
    for index in range(len(weights)):
        shares[node] += weights[index]
        node ^= moves[trailing_zeros(~index)]
    for node in range((1 << levels) - 1, 0, -1):
        total = shares[node] = shares[2 * node] + shares[2 * node + 1]
        scale = 2.0**53 / (total + 1e-290)
        shares[2 * node] *= scale
        shares[2 * node + 1] *= scale
    return heap, vectors, biased


@lean
def _draw_biased(
    shares: Row, vector: int, pivot: int, coins: Row, digits: Row, packed: Row, count: int
) -> None:
    """Draw one qubit of each shot. A shot's node in the heap is kept above its bit 32."""
    for shot in range(count):
        state = packed[shot]
        flip, children = state >> pivot & 1, state >> 32 << 1
        number = (coins[shot] >> pivot & 1) << 52 | digits[shot] >> 12 & _DIGITS
        step = int64(number >= shares[children + flip]) ^ flip
        packed[shot] = (children + step) << 32 | (state ^ vector & -step) & 0xFFFF


@kernel
def draw(
    heap: np.ndarray, vectors: np.ndarray, biased: int, seed: int, out: np.ndarray, lo: int, hi: int
) -> None:
    """Write shots lo to hi to `out`, uint8 (shots, qubits)."""
    work = np.zeros((3, _BATCH), np.int64)
    coins, digits, packed = row_at(work, 0), row_at(work, 1), row_at(work, 2)
    low, high, basis = row_at(vectors, 0), row_at(vectors, 1), row_at(vectors, 2)
    for start in range(lo, hi, _BATCH):
        count, shot = min(_BATCH, hi - start), 0
        fill_random(coins, seed, start, count)
        while shot < count:
            packed[shot] = 1 << 32 | low[coins[shot] & 255] ^ high[coins[shot] >> 8 & 255]
            shot = next_word(shot)
        waiting = biased
        while waiting:
            pivot = 63 - leading_zeros(waiting)
            waiting ^= 1 << pivot
            fill_random(digits, seed, (pivot + 1) * len(out) + start, count)
            _draw_biased(row_at(heap, 0), basis[pivot], pivot, coins, digits, packed, count)
        unpack(packed, 0, out, start, start + count, hi)
