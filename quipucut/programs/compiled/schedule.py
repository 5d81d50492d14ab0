"""From a stream of instructions to steps on the table, reordered to keep it narrow.

Operations wait in a window. A measurement runs as soon as nothing that it anticommutes with is
before it, and a rotation only when a measurement needs it. One that none needs never runs.
"""

from typing import NamedTuple

import numpy as np

from quipucut.circuit import gates
from quipucut.programs import layout as ly
from quipucut.programs.compiled.basis import (
    INSIDE,
    Basis,
    add_step,
    anticommute,
    apply_clifford,
    apply_pauli,
    enter_table,
    flipped_outside,
    measure,
    multiply,
    num_words,
    same_action,
    sign_sum,
)
from quipucut.programs.compiled.masks import new_node, xor
from quipucut.programs.layout import BITS, FRAME, KIND, NUM_WAITING, WINDOW
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import lowest_bit, popcount

_SOURCE, _NUM_ANCESTORS, _ANCESTORS = 1, 2, ly.SLOT_HEADER
_SET_WORDS = WINDOW // 64
_DONE = -1


class _Window(NamedTuple):
    """Indexed by slot: slot s has row `len(signs) + s`."""

    slots: np.ndarray
    """KIND, the instruction's place in the stream or -1, and the slots that must run before."""
    angles: np.ndarray
    stream: np.ndarray
    symbols: np.ndarray
    """Each one's sign, or ~slot while its measurement waits."""
    echelon: np.ndarray


@nonallocating
def _slot_at(basis: Basis, place: int) -> int:
    return basis.waiting[place] - len(basis.signs)


@nonallocating
def _needs(slots: np.ndarray, slot: int, earlier: int) -> int:
    return slots[slot, _ANCESTORS + (earlier >> 6)] >> (earlier & 63) & 1


@nonallocating
def _depend(slots: np.ndarray, slot: int, earlier: int) -> None:
    slots[slot, _ANCESTORS + (earlier >> 6)] |= 1 << (earlier & 63)
    for at in range(_ANCESTORS, _ANCESTORS + _SET_WORDS):
        slots[slot, at] |= slots[earlier, at]


@nonallocating
def _symbol_span(stream: np.ndarray, source: int) -> tuple[int, int]:
    if source < 0:
        return 0, 0
    start = source + ly.HEADER + stream[source + ly.NUM_FACTORS]
    return start, start + stream[source + ly.NUM_SYMBOLS]


@nonallocating
def _control(basis: Basis, window: _Window, source: int) -> int:
    """The XOR of an instruction's symbols, or -1 while one of them waits."""
    start, stop = _symbol_span(window.stream, source)
    total = 0
    for at in range(start, stop):
        if window.symbols[window.stream[at]] < 0:
            return -1
        total = xor(basis.nodes, total, window.symbols[window.stream[at]])
    return total


@nonallocating
def _retire(basis: Basis, slots: np.ndarray, place: int) -> None:
    """Rows that are free stay in `waiting`, after those in use."""
    row, slot = basis.waiting[place], _slot_at(basis, place)
    basis.counts[NUM_WAITING] -= 1
    for later in range(place, basis.counts[NUM_WAITING]):
        basis.waiting[later] = basis.waiting[later + 1]
        other = _slot_at(basis, later)
        if _needs(slots, other, slot):
            slots[other, _ANCESTORS + (slot >> 6)] ^= 1 << (slot & 63)
            slots[other, _NUM_ANCESTORS] -= 1
    basis.waiting[basis.counts[NUM_WAITING]] = row
    slots[slot, KIND] = _DONE


@nonallocating
def _settle(basis: Basis, window: _Window, place: int) -> None:
    """From `place` on, run all that is ready and is no rotation of the table."""
    while place < basis.counts[NUM_WAITING]:
        row, slot = basis.waiting[place], _slot_at(basis, place)
        kind, source = window.slots[slot, KIND], window.slots[slot, _SOURCE]
        if window.slots[slot, _NUM_ANCESTORS] or (
            kind == ly.ROTATE and not same_action(basis.rows, row, INSIDE)
        ):
            place += 1
            continue
        if kind == ly.FEEDBACK:
            apply_pauli(basis, row, _control(basis, window, source))
        elif kind == ly.MEASURE:
            window.symbols[window.stream[source + ly.ARGUMENT]] = measure(basis, row)
        elif kind == ly.PEEK:
            sign = xor(basis.nodes, sign_sum(basis, row), basis.rows[row, FRAME])
            window.symbols[window.stream[source + ly.ARGUMENT]] = sign
        _retire(basis, window.slots, place)


@nonallocating
def _rotate(basis: Basis, window: _Window, row: int) -> None:
    """Run a rotation that is ready, with all others that are ready and have the same axis."""
    pivot = flipped_outside(basis.rows, row)
    if pivot >= 0:
        enter_table(basis, row, pivot)
    place = last = 0
    while place < basis.counts[NUM_WAITING]:
        other, slot = basis.waiting[place], _slot_at(basis, place)
        ready = window.slots[slot, KIND] == ly.ROTATE and window.slots[slot, _NUM_ANCESTORS] == 0
        if not (ready and same_action(basis.rows, other, row)):
            place += 1
            continue
        sign = xor(basis.nodes, sign_sum(basis, other), basis.rows[other, FRAME])
        sign = xor(basis.nodes, sign, _control(basis, window, window.slots[slot, _SOURCE]))
        last = add_step(basis, ly.HOLD, other, sign, window.angles[slot])
        if pivot >= 0:
            basis.steps[last, ly.STEP_RANK] -= 1
        _retire(basis, window.slots, place)
    basis.steps[last, KIND] = ly.TURN if pivot < 0 else ly.GROW


@nonallocating
def _growth(basis: Basis, window: _Window, target: int, enough: int) -> int:
    """The bits that the table gains before a measurement, or `enough` if another comes first."""
    rows, echelon, words = basis.rows, window.echelon, num_words(basis.rows)
    rank, slot = 0, _slot_at(basis, target)
    for place in range(target):
        earlier = _slot_at(basis, place)
        if not _needs(window.slots, slot, earlier) or window.slots[earlier, KIND] == ly.FEEDBACK:
            continue
        if window.slots[earlier, KIND] == ly.MEASURE:
            return enough
        for word in range(words):
            echelon[rank, word] = (
                rows[basis.waiting[place], BITS + word] & ~rows[INSIDE, BITS + word]
            )
        # The last two columns are a row's pivot: the word's number, and its bit.
        for known in range(rank):
            if echelon[rank, echelon[known, words]] & echelon[known, words + 1]:
                for word in range(words):
                    echelon[rank, word] ^= echelon[known, word]
        for word in range(words):
            left = echelon[rank, word]
            if left:
                echelon[rank, words], echelon[rank, words + 1] = word, lowest_bit(left)
                rank += 1
                break
        if rank >= enough:
            break
    return rank


@nonallocating
def _cheapest_measurement(basis: Basis, window: _Window) -> int:
    """The slot of the measurement that widens the table least, or -1 if none waits."""
    best, least = -1, WINDOW + 1
    for place in range(basis.counts[NUM_WAITING]):
        if least and window.slots[_slot_at(basis, place), KIND] == ly.MEASURE:
            growth = _growth(basis, window, place, least)
            if growth < least:
                best, least = _slot_at(basis, place), growth
    return best


@nonallocating
def _next_rotation(basis: Basis, slots: np.ndarray, target: int) -> int:
    """The row of a ready rotation that `target` needs; if possible, one that fits the table."""
    widening = -1
    for place in range(basis.counts[NUM_WAITING]):
        slot, row = _slot_at(basis, place), basis.waiting[place]
        if slots[slot, _NUM_ANCESTORS] == 0 and (target < 0 or _needs(slots, target, slot)):
            if flipped_outside(basis.rows, row) < 0:
                return row
            widening = row if widening < 0 else widening
    return widening


@nonallocating
def _make_room(basis: Basis, window: _Window, most: int, lazily: bool) -> None:
    """Run operations until at most `most` wait, or if `lazily` until no measurement does."""
    while basis.counts[NUM_WAITING] > most:
        target = _cheapest_measurement(basis, window)
        if target < 0 and lazily:
            return
        while True:
            _rotate(basis, window, _next_rotation(basis, window.slots, target))
            _settle(basis, window, 0)
            if target < 0 or window.slots[target, KIND] == _DONE:
                break


@nonallocating
def _insert(
    basis: Basis, window: _Window, kind: int, source: int, factors: np.ndarray, angle: float
) -> None:
    rows, slots, place = basis.rows, window.slots, basis.counts[NUM_WAITING]
    row, slot = basis.waiting[place], _slot_at(basis, place)
    rows[row], slots[slot] = 0, 0
    for factor in factors:
        for side in range(2):
            if factor >> side & 1:
                multiply(rows, basis.nodes, row, 2 * (factor >> 2) + side)
        rows[row, ly.PHASE] = (rows[row, ly.PHASE] + (factor & factor >> 1 & 1)) & 3
    slots[slot, KIND], slots[slot, _SOURCE], window.angles[slot] = kind, source, angle
    start, stop = _symbol_span(window.stream, source)
    for at in range(start, stop):
        if window.symbols[window.stream[at]] < 0:
            _depend(slots, slot, ~window.symbols[window.stream[at]])
    for before in range(place - 1, -1, -1):
        earlier = _slot_at(basis, before)
        # Two Paulis commute up to a phase.
        if _needs(slots, slot, earlier) or kind == slots[earlier, KIND] == ly.FEEDBACK:
            continue
        if anticommute(rows, row, basis.waiting[before]):
            _depend(slots, slot, earlier)
    for at in range(_ANCESTORS, _ANCESTORS + _SET_WORDS):
        slots[slot, _NUM_ANCESTORS] += popcount(slots[slot, at])
    if kind == ly.MEASURE:
        window.symbols[window.stream[source + ly.ARGUMENT]] = ~slot
    basis.counts[NUM_WAITING] += 1
    _settle(basis, window, place)
    _make_room(basis, window, WINDOW - 1, False)


@nonallocating
def _apply_gates(
    basis: Basis, window: _Window, ops: np.ndarray, angles: np.ndarray, factors: np.ndarray
) -> None:
    for at in range(len(ops)):
        kind, first, second = ops[at, 0], ops[at, 1], ops[at, 2]
        if angles[at] == 0:
            apply_clifford(basis.rows, basis.nodes, kind, first, second)
            continue
        factors[0], factors[1] = 4 * first + ly.Z_FACTOR, 4 * second + ly.Z_FACTOR
        # A controlled phase turns Z on each qubit by half its angle, and Z⊗Z back by as much.
        angle = angles[at] if kind == gates.PHASE else angles[at] / 2
        for term in range(1 if kind == gates.PHASE else 3):
            part = factors[term & 1 : 2 if term else 1]
            _insert(basis, window, ly.ROTATE, -1, part, -angle if term == 2 else angle)


@kernel
def trace(
    code: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    arrays: tuple[np.ndarray, ...],
    symbols: np.ndarray,
    faults: np.ndarray,
    is_last: bool,
    paused: tuple[np.ndarray, np.ndarray, np.ndarray],
    most: int,
) -> bool:
    """Run `code`: a stream, its gates, their angles, and the angles of its ROTATE instructions.

    `arrays` are a Basis. `faults` gets the nodes of an X and a Z error for each qubit of a NOISE.
    After `most` instructions and gates it returns False, and the next call goes on from `paused`:
    the window's slots and angles, and the places reached, all 0 at first.
    """
    stream, ops, gate_angles, angles = code
    basis = Basis(*arrays)
    rows, nodes = basis.rows, basis.nodes
    slots, slot_angles, places = paused
    echelon = np.empty((WINDOW + 1, num_words(rows) + 2), np.int64)
    window = _Window(slots, slot_angles, stream, symbols, echelon)
    pair = np.empty(2, np.int64)
    at, gate, gates_begun, fault = places[0], places[1], places[2], places[3]
    while at < len(stream):
        if most <= 0:
            places[0], places[1], places[2], places[3] = at, gate, gates_begun, fault
            return False
        most -= 1
        kind, argument = stream[at + KIND], stream[at + ly.ARGUMENT]
        start, stop = _symbol_span(stream, at)
        factors = stream[at + ly.HEADER : start]
        control = _control(basis, window, at) if kind == ly.FEEDBACK else -1
        if kind == ly.GATES:
            end = min(gates_begun + argument, gate + most + 1)
            _apply_gates(basis, window, ops[gate:end], gate_angles[gate:end], pair)
            most, gate = most - (end - gate), end
            if end < gates_begun + argument:
                continue
            gates_begun = end
        elif kind == ly.NOISE:
            for qubit in factors:
                for side in range(2):
                    old = rows[2 * qubit + 1 - side, FRAME]
                    new = new_node(nodes, old >> 1, 0)
                    rows[2 * qubit + 1 - side, FRAME], faults[fault, side] = new | old & 1, new >> 1
                fault += 1
        elif control >= 0:
            for factor in factors:
                for side in range(2):
                    if factor >> side & 1:
                        row = 2 * (factor >> 2) + 1 - side
                        rows[row, FRAME] = xor(nodes, rows[row, FRAME], control)
        else:
            _insert(
                basis, window, kind, at, factors, angles[argument] if kind == ly.ROTATE else 0.0
            )
        at = stop
    _make_room(basis, window, 0, is_last)
    return True
