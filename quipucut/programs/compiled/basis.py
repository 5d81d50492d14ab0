"""The virtual qubits, in which the state is a small table times |0…0⟩, and the steps on that table.

Each virtual qubit j has signed Paulis X_j and Z_j, and Z_j stabilises the state unless j is in the
table. Rows express in them the physical X and Z of each qubit, and each operation that waits.
There are more virtual qubits than physical ones: the others hold records not yet measured.
"""

from typing import NamedTuple

import numpy as np

from quipucut.circuit import gates
from quipucut.programs import layout as ly
from quipucut.programs.compiled.masks import new_node, xor
from quipucut.programs.layout import BITS, FRAME, INSIDE, PHASE, SCRATCH
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros

_WIDEST = 62


class Basis(NamedTuple):
    rows: np.ndarray
    """X and Z of each physical qubit, then rows for what waits, then the spare ones."""
    waiting: np.ndarray
    """The rows that wait, oldest first, and after them those that are free."""
    signs: np.ndarray
    """Of X_j and Z_j in turn. That of X_j is needed only in the table, or with STIM_FRAME."""
    members: np.ndarray
    """The virtual qubit of each bit of the table's index."""
    counts: np.ndarray
    nodes: np.ndarray
    coins: np.ndarray
    steps: np.ndarray


@nonallocating
def num_words(rows: np.ndarray) -> int:
    return (rows.shape[1] - BITS) >> 1


@nonallocating
def anticommute(rows: np.ndarray, first: int, second: int) -> int:
    words, crossings = num_words(rows), 0
    for at in range(BITS, BITS + words):
        crossings ^= rows[first, at] & rows[second, at + words]
        crossings ^= rows[first, at + words] & rows[second, at]
    return popcount(crossings) & 1


@nonallocating
def multiply_paulis(rows: np.ndarray, target: int, factor: int) -> None:
    words, crossings = num_words(rows), 0
    for at in range(BITS, BITS + words):
        crossings ^= rows[target, at + words] & rows[factor, at]
        rows[target, at] ^= rows[factor, at]
        rows[target, at + words] ^= rows[factor, at + words]
    rows[target, PHASE] = (rows[target, PHASE] + rows[factor, PHASE] + 2 * popcount(crossings)) & 3


@nonallocating
def multiply(rows: np.ndarray, nodes: np.ndarray, target: int, factor: int) -> None:
    multiply_paulis(rows, target, factor)
    rows[target, FRAME] = xor(nodes, rows[target, FRAME], rows[factor, FRAME])


@nonallocating
def _exchange(rows: np.ndarray, first: int, second: int) -> None:
    for at in range(rows.shape[1]):
        rows[first, at], rows[second, at] = rows[second, at], rows[first, at]


@nonallocating
def apply_clifford(rows: np.ndarray, nodes: np.ndarray, kind: int, first: int, second: int) -> None:
    """The row of each physical Pauli P becomes that of G†·P·G."""
    x, z, other_x, other_z = 2 * first, 2 * first + 1, 2 * second, 2 * second + 1
    if kind == gates.H:
        _exchange(rows, x, z)
    elif kind == gates.SWAP:
        _exchange(rows, x, other_x)
        _exchange(rows, z, other_z)
    elif kind <= gates.Z:
        rows[x, PHASE] ^= 0 if kind == gates.X else 2
        rows[z, PHASE] ^= 0 if kind == gates.Z else 2
    else:
        multiply(rows, nodes, x, other_x if kind == gates.CX else other_z)
        if kind >= gates.CX:
            multiply(rows, nodes, other_z if kind == gates.CX else other_x, z)
        else:
            rows[x, PHASE] = (rows[x, PHASE] + (3 if kind == gates.S else 1)) & 3


@nonallocating
def flipped_outside(rows: np.ndarray, row: int, qubits: int) -> int:
    """A qubit that the row flips and that has no x in the row `qubits`, or -1."""
    for word in range(num_words(rows)):
        flips = rows[row, BITS + word] & ~rows[qubits, BITS + word]
        if flips:
            return 64 * word + trailing_zeros(flips)
    return -1


@nonallocating
def same_action(rows: np.ndarray, first: int, second: int) -> bool:
    """Whether two rows act alike on the state, up to a sign. A `second` of INSIDE does nothing."""
    words, differences = num_words(rows), 0
    for at in range(BITS, BITS + words):
        differences |= rows[first, at] ^ (0 if second == INSIDE else rows[second, at])
        differences |= (rows[first, at + words] ^ rows[second, at + words]) & rows[INSIDE, at]
    return differences == 0


@nonallocating
def sign_sum(basis: Basis, row: int) -> int:
    """The sign of a row, without its FRAME, against the plain product of its signed Paulis."""
    rows, words = basis.rows, num_words(basis.rows)
    total, quarters = 0, rows[row, PHASE]
    for word in range(words):
        quarters -= popcount(rows[row, BITS + word] & rows[row, BITS + words + word])
        for side in range(2):
            left = rows[row, BITS + side * words + word]
            while left:
                qubit = 64 * word + trailing_zeros(left)
                total = xor(basis.nodes, total, basis.signs[2 * qubit + side])
                left ^= 1 << (qubit & 63)
    return total ^ (quarters >> 1 & 1)


@nonallocating
def apply_pauli(basis: Basis, row: int, sign: int) -> None:
    """Add `sign` to that of each virtual Pauli that anticommutes with the row."""
    rows, signs, words = basis.rows, basis.signs, num_words(basis.rows)
    for word in range(words if sign else 0):
        for side in range(2):
            left = rows[row, BITS + side * words + word]
            if side and not basis.counts[ly.STIM_FRAME]:
                left &= rows[INSIDE, BITS + word]
            while left:
                qubit = 64 * word + trailing_zeros(left)
                at = 2 * qubit + 1 - side
                signs[at] = xor(basis.nodes, signs[at], sign)
                left ^= 1 << (qubit & 63)


@nonallocating
def num_live(basis: Basis) -> int:
    return basis.counts[ly.NUM_PHYSICAL] + basis.counts[ly.NUM_WAITING]


@nonallocating
def live_row(basis: Basis, place: int) -> int:
    """The rows that a change of basis must follow: the physical ones, then those that wait."""
    physical = basis.counts[ly.NUM_PHYSICAL]
    return place if place < physical else basis.waiting[place - physical]


@nonallocating
def new_row(basis: Basis, role: int, number: int) -> int:
    """The identity, as the newest row that waits."""
    row = basis.waiting[basis.counts[ly.NUM_WAITING]]
    basis.counts[ly.NUM_WAITING] += 1
    basis.counts[ly.NUM_PENDING] += role != ly.OPEN
    basis.rows[row] = 0
    basis.rows[row, ly.ROLE], basis.rows[row, ly.NUMBER] = role, number
    return row


@nonallocating
def retire(basis: Basis, row: int) -> None:
    """Free a row that waits. It becomes the first free one, and keeps its contents until reused."""
    basis.counts[ly.NUM_WAITING] -= 1
    basis.counts[ly.NUM_PENDING] -= basis.rows[row, ly.ROLE] != ly.OPEN
    place = basis.counts[ly.NUM_WAITING]
    moved, basis.waiting[place] = basis.waiting[place], row
    while moved != row:
        place -= 1
        moved, basis.waiting[place] = basis.waiting[place], moved


@nonallocating
def make_axis(basis: Basis, row: int, pivot: int) -> None:
    """X_pivot becomes the row's Pauli P, and each other that anticommutes with P gains Z_pivot."""
    rows, old = basis.rows, basis.signs[2 * pivot + 1]
    apply_pauli(basis, row, old)
    basis.signs[2 * pivot + 1] = old
    for at in range(rows.shape[1]):
        rows[SCRATCH, at] = rows[row, at]
    x_at, bit = BITS + (pivot >> 6), 1 << (pivot & 63)
    z_at = x_at + num_words(rows)
    for place in range(num_live(basis)):
        other = live_row(basis, place)
        crosses = anticommute(rows, other, SCRATCH)
        if rows[other, x_at] & bit:
            multiply_paulis(rows, other, SCRATCH)
            rows[other, x_at] |= bit
            rows[other, PHASE] ^= 2 * crosses
        rows[other, z_at] = rows[other, z_at] & ~bit | bit * crosses


@nonallocating
def _hadamard(basis: Basis, qubit: int) -> None:
    rows, signs, place = basis.rows, basis.signs, qubit & 63
    signs[2 * qubit], signs[2 * qubit + 1] = signs[2 * qubit + 1], signs[2 * qubit]
    x_at = BITS + (qubit >> 6)
    z_at = x_at + num_words(rows)
    for at in range(num_live(basis)):
        row = live_row(basis, at)
        x, z = rows[row, x_at] >> place & 1, rows[row, z_at] >> place & 1
        rows[row, PHASE] ^= 2 * (x & z)
        rows[row, x_at] ^= (x ^ z) << place
        rows[row, z_at] ^= (x ^ z) << place


@nonallocating
def add_step(basis: Basis, kind: int, row: int, sign: int, angle: int) -> int:
    rows, at, rank = basis.rows, basis.counts[ly.NUM_STEPS], basis.counts[ly.RANK]
    flips = reads = 0
    for place in range(min(rank, _WIDEST)):
        qubit = basis.members[place]
        flips |= (rows[row, BITS + (qubit >> 6)] >> (qubit & 63) & 1) << place
        reads |= (rows[row, BITS + num_words(rows) + (qubit >> 6)] >> (qubit & 63) & 1) << place
    step = basis.steps[at]
    step[ly.KIND], step[ly.STEP_RANK], step[ly.FLIPS], step[ly.READS] = kind, rank, flips, reads
    step[ly.SIGN], step[ly.ANGLE] = sign, angle
    basis.counts[ly.NUM_STEPS] += 1
    return at


@nonallocating
def enter_table(basis: Basis, row: int, pivot: int) -> None:
    """Give the table a new top bit, which the row flips. The caller adds the step."""
    make_axis(basis, row, pivot)
    # With the row's own sign, shots that differ only in it get the same steps.
    basis.signs[2 * pivot] = basis.rows[row, FRAME]
    basis.rows[INSIDE, BITS + (pivot >> 6)] |= 1 << (pivot & 63)
    basis.members[basis.counts[ly.RANK]] = pivot
    basis.counts[ly.RANK] += 1
    basis.counts[ly.WIDTH] = max(basis.counts[ly.WIDTH], basis.counts[ly.RANK])


@nonallocating
def _coin(basis: Basis) -> int:
    coin = new_node(basis.nodes, 0, 0)
    basis.coins[basis.counts[ly.NUM_COINS]] = coin >> 1
    basis.counts[ly.NUM_COINS] += 1
    return coin


@nonallocating
def _leave_table(basis: Basis, row: int, outcome: int) -> int:
    """Add the step that draws `outcome`, and return the qubit it frees, which the row flips."""
    rows, words, rank = basis.rows, num_words(basis.rows), basis.counts[ly.RANK]
    add_step(basis, ly.SHRINK, row, outcome, 0)
    flipped = read = -1
    for place in range(rank):
        qubit = basis.members[place]
        flipped = place if rows[row, BITS + (qubit >> 6)] >> (qubit & 63) & 1 else flipped
        read = place if rows[row, BITS + words + (qubit >> 6)] >> (qubit & 63) & 1 else read
    top = read if flipped < 0 else flipped
    pivot = basis.members[top]
    if flipped < 0:
        _hadamard(basis, pivot)
    # The other bits move as in `table.halve`.
    if top < 2:
        basis.members[top] = basis.members[rank - 1]
    else:
        for place in range(top, rank - 1):
            basis.members[place] = basis.members[place + 1]
    basis.counts[ly.RANK] -= 1
    rows[INSIDE, BITS + (pivot >> 6)] ^= 1 << (pivot & 63)
    return pivot


@nonallocating
def measure(basis: Basis, row: int) -> int:
    """Measure a row's Pauli, and return the sign of the result.

    With STIM_FRAME, the signs are a Pauli frame as Stim keeps it, against which an observable can
    include a Pauli: each stabiliser is applied on a coin, and those coins make results random.
    """
    frame, stim_frame = basis.rows[row, FRAME], basis.counts[ly.STIM_FRAME]
    pivot = flipped_outside(basis.rows, row, INSIDE)
    if pivot >= 0 and not stim_frame:
        result = _coin(basis)
        value = xor(basis.nodes, result, frame)
    else:
        value = sign_sum(basis, row)
        if pivot < 0 and not same_action(basis.rows, row, INSIDE):
            outcome = new_node(basis.nodes, 0, 0)
            value, pivot = xor(basis.nodes, value, outcome), _leave_table(basis, row, outcome)
        result = xor(basis.nodes, value, frame)
    if pivot >= 0:
        make_axis(basis, row, pivot)
        basis.signs[2 * pivot] = value
        _hadamard(basis, pivot)
    if stim_frame:
        apply_pauli(basis, row, _coin(basis))
    return result
