"""Reading a stream: Clifford gates change the rows, and rotations and measurements are put off.

A measurement that commutes with every pending rotation is made at once. Any other is copied to a
new virtual qubit, and its record is then an operator, which commutes with all that comes later.
Feedback on such a record is a controlled gate. Likewise, a reset of a qubit on which a rotation is
pending takes a new virtual qubit. Only the parities that a query asks for, the *outputs*, are ever
measured, so a check in mid-circuit forces no rotation into the table.
"""

from typing import NamedTuple

import numpy as np

from quipucut.circuit import gates
from quipucut.programs import layout as ly
from quipucut.programs.compiled.basis import (
    Basis,
    anticommute,
    apply_clifford,
    measure,
    multiply,
    new_row,
    num_words,
    retire,
    sign_sum,
)
from quipucut.programs.compiled.masks import new_node, xor
from quipucut.programs.layout import BITS, FRAME, IN_USE, PARITY_LEFT, PARITY_ROW, SCRATCH
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import trailing_zeros


class _Classical(NamedTuple):
    symbols: np.ndarray
    """The sign of each symbol. For a record that is put off it is 0, and rows stand for it."""
    parities: np.ndarray
    """The controls, and then the outputs."""
    bounds: np.ndarray
    readers: np.ndarray
    """The parities that hold symbol s are `readers[bounds[s]:bounds[s + 1]]`."""
    num_controls: int


@nonallocating
def _new_product(basis: Basis, role: int, number: int, factors: np.ndarray) -> int:
    rows, row = basis.rows, new_row(basis, role, number)
    for factor in factors:
        for side in range(2):
            if factor >> side & 1:
                multiply(rows, basis.nodes, row, 2 * (factor >> 2) + side)
        rows[row, ly.PHASE] = (rows[row, ly.PHASE] + (factor & factor >> 1 & 1)) & 3
    return row


@nonallocating
def _new_rotation(basis: Basis, factors: np.ndarray, angles: np.ndarray, angle: float) -> int:
    number = basis.counts[ly.NUM_ANGLES]
    basis.counts[ly.NUM_ANGLES] += 1
    angles[number] = angle
    return _new_product(basis, ly.ROTATION, number, factors)


@nonallocating
def _apply_controlled(basis: Basis, factors: np.ndarray, control: int) -> None:
    """Apply a Pauli product where the row `control` is -1: what anticommutes with it gains that."""
    for factor in factors:
        for side in range(2):
            if factor >> side & 1:
                multiply(basis.rows, basis.nodes, 2 * (factor >> 2) + 1 - side, control)


@nonallocating
def _load_control(basis: Basis, classical: _Classical, parity: int, symbols: np.ndarray) -> None:
    """Put into the scratch row the operator for a parity of symbols, and count one use of it."""
    rows, parities = basis.rows, classical.parities
    rows[SCRATCH] = 0
    for symbol in symbols:
        rows[SCRATCH, FRAME] = xor(basis.nodes, rows[SCRATCH, FRAME], classical.symbols[symbol])
    if parity >= 0 and parities[parity, PARITY_ROW] >= 0:
        multiply(rows, basis.nodes, SCRATCH, parities[parity, PARITY_ROW])
        parities[parity, PARITY_LEFT] -= 1
        if parities[parity, PARITY_LEFT] == 0:
            retire(basis, parities[parity, PARITY_ROW])


@nonallocating
def _is_blocked(basis: Basis, row: int) -> bool:
    for place in range(basis.counts[ly.NUM_WAITING] - 1, -1, -1):
        other = basis.waiting[place]
        if basis.rows[other, ly.ROLE] == ly.ROTATION and anticommute(basis.rows, row, other):
            return True
    return False


@nonallocating
def _free_qubit(rows: np.ndarray) -> int:
    for word in range(num_words(rows)):
        if ~rows[IN_USE, BITS + word]:
            return 64 * word + trailing_zeros(~rows[IN_USE, BITS + word])
    return -1


@nonallocating
def _collect(basis: Basis, classical: _Classical, symbol: int, row: int, blocked: bool) -> None:
    """Tell the parities that hold a record of it. If it is `blocked`, they gain its row."""
    rows, parities = basis.rows, classical.parities
    for parity in classical.readers[classical.bounds[symbol] : classical.bounds[symbol + 1]]:
        if blocked and parities[parity, PARITY_ROW] < 0:
            parities[parity, PARITY_ROW] = new_row(basis, ly.OPEN, parity)
        own = parities[parity, PARITY_ROW]
        if blocked:
            multiply(rows, basis.nodes, own, row)
        parities[parity, PARITY_LEFT] -= parity >= classical.num_controls
        if own >= 0 and parities[parity, PARITY_LEFT] == 0:
            # It goes to the end of the queue, after every rotation that it may depend on.
            retire(basis, own)
            rows[own, ly.ROLE] = ly.OUTPUT
            basis.counts[ly.NUM_WAITING] += 1
            basis.counts[ly.NUM_PENDING] += 1


@nonallocating
def _measure(
    basis: Basis, classical: _Classical, factors: np.ndarray, symbol: int, resets: bool
) -> bool:
    """Measure a product, or reset a qubit. False, with nothing done, if no qubit is free for it."""
    rows, row = basis.rows, _new_product(basis, ly.OPEN, 0, factors)
    blocked, x_row = _is_blocked(basis, row), 2 * (factors[0] >> 2) if resets else 0
    takes_qubit = blocked or (resets and _is_blocked(basis, x_row))
    qubit = _free_qubit(rows) if takes_qubit else 0
    if qubit < 0:
        retire(basis, row)
        return False
    x_at, bit = BITS + (qubit >> 6), 1 << (qubit & 63)
    z_at = x_at + num_words(rows)
    result = classical.symbols[symbol] = 0 if blocked else measure(basis, row)
    if takes_qubit:
        rows[IN_USE, x_at] |= bit
    if takes_qubit and resets:
        rows[x_row : x_row + 2] = 0
        rows[x_row, x_at] = rows[x_row + 1, z_at] = bit
    elif resets:
        rows[x_row + 1, FRAME] = xor(basis.nodes, rows[x_row + 1, FRAME], result)
    elif takes_qubit:
        rows[SCRATCH] = 0
        rows[SCRATCH, x_at] = bit
        _apply_controlled(basis, factors, SCRATCH)
        rows[row, z_at] |= bit
    _collect(basis, classical, symbol, row, blocked)
    retire(basis, row)
    return True


@nonallocating
def _apply_gate(
    basis: Basis, op: np.ndarray, angle: float, angles: np.ndarray, factors: np.ndarray
) -> None:
    kind, first, second = op[0], op[1], op[2]
    if angle == 0:
        apply_clifford(basis.rows, basis.nodes, kind, first, second)
        return
    factors[0], factors[1] = 4 * first + ly.Z_FACTOR, 4 * second + ly.Z_FACTOR
    # A controlled phase turns Z on each qubit by half its angle, and Z⊗Z back by as much.
    angle = angle if kind == gates.PHASE else angle / 2
    for term in range(1 if kind == gates.PHASE else 3):
        part = factors[term & 1 : 2 if term else 1]
        _new_rotation(basis, part, angles, -angle if term == 2 else angle)


@nonallocating
def read(
    code: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    arrays: tuple[np.ndarray, ...],
    classical_arrays: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int],
    found: tuple[np.ndarray, np.ndarray],
    cursor: np.ndarray,
    most: int,
    lookahead: int,
) -> int:
    """Read on for up to `most` instructions and gates, or until `lookahead` operations are pending.

    Args:
        code: A stream, its gates, their angles, and the angles of its ROTATE instructions.
        arrays: A Basis.
        found: Gets the angle of each rotation, and the nodes of an X and a Z error for each qubit
            of a NOISE.
        cursor: The places reached in the stream, in the gates and in the faults, the gates done
            of the present instruction, and room for two factors. All are 0 at first.
    """
    stream, ops, gate_angles, stream_angles = code
    basis, classical = Basis(*arrays), _Classical(*classical_arrays)
    angles, faults = found
    rows, nodes = basis.rows, basis.nodes
    for _ in range(most):
        at = cursor[0]
        if at == len(stream):
            return ly.FINISHED
        if basis.counts[ly.NUM_PENDING] >= lookahead:
            return ly.FULL
        kind, argument = stream[at + ly.KIND], stream[at + ly.ARGUMENT]
        if kind == ly.GATES and cursor[3] < argument:
            _apply_gate(basis, ops[cursor[1]], gate_angles[cursor[1]], angles, cursor[4:])
            cursor[1] += 1
            cursor[3] += 1
            continue
        start = at + ly.HEADER + stream[at + ly.NUM_FACTORS]
        stop = start + stream[at + ly.NUM_SYMBOLS]
        factors = stream[at + ly.HEADER : start]
        if kind == ly.NOISE:
            for qubit in factors:
                for side in range(2):
                    old = rows[2 * qubit + 1 - side, FRAME]
                    new = new_node(nodes, old >> 1, 0)
                    rows[2 * qubit + 1 - side, FRAME] = new | old & 1
                    faults[cursor[2], side] = new >> 1
                cursor[2] += 1
        elif kind in (ly.MEASURE, ly.RESET):
            if not _measure(basis, classical, factors, argument, kind == ly.RESET):
                return ly.FULL
        elif kind == ly.PEEK:
            row = _new_product(basis, ly.OPEN, 0, factors)
            classical.symbols[argument] = xor(nodes, sign_sum(basis, row), rows[row, FRAME])
            retire(basis, row)
        elif kind != ly.GATES:
            _load_control(basis, classical, stream[at + ly.CONTROL], stream[start:stop])
            if kind == ly.FEEDBACK:
                _apply_controlled(basis, factors, SCRATCH)
            else:
                row = _new_rotation(basis, factors, angles, stream_angles[argument])
                multiply(rows, nodes, row, SCRATCH)
        cursor[0], cursor[3] = stop, 0
    return ly.UNFINISHED
