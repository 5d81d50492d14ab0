"""Merging the rotations of a circuit that have one axis, and commute with all between them.

With the Clifford gates C before it moved to the end, a phase gate on qubit q is a rotation about
the Pauli string C†·Z_q·C. Where an earlier rotation has the same string, its angle is moved to the
later gate. The nearest Clifford part of each angle joins C, so T·T blocks nothing. Only angles
change, and the result is again a circuit.

A qubit that starts in |0⟩ stays there until some rotation flips it. Until then Z on it is 1, and is
left out of the strings.

A string i^k·X^x·Z^z is a row: the words of x, those of z, and k. An angle is the sum of two
doubles, so adding and then subtracting one leaves nothing.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CPHASE, CX, CZ, PHASE, SDG, SWAP, H, S, X, Y, Z
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    multiply_add,
    popcount,
    trailing_zeros,
    without_lowest_bit,
)
from quipucut.runtime.memory import check_room

# The columns of `links`. Rotations are numbered from 1, and row 0 closes the list of those left.
_EARLIER, _LATER, _SAME_HASH, _PLACE = range(4)
# The entries of `cursor`.
_GATE, _WRITTEN, _ROTATION = range(3)
# The last two rows of `turns`.
_GLOBAL_PHASE, _ROUNDED = -1, -2
_WORK_A_CALL = 20_000_000


@nonallocating
def start_tableau(tableau: np.ndarray) -> None:
    """Row 2q is C†·X_q·C and row 2q + 1 is C†·Z_q·C, here for C = 1."""
    words = tableau.shape[1] >> 1
    for qubit in range(len(tableau) >> 1):
        tableau[2 * qubit, qubit >> 6] = 1 << (qubit & 63)
        tableau[2 * qubit + 1, words + (qubit >> 6)] = 1 << (qubit & 63)


@nonallocating
def _multiply(tableau: np.ndarray, row: int, factor: int, i_power: int) -> None:
    words = tableau.shape[1] >> 1
    for word in range(words):
        i_power += 2 * popcount(tableau[row, words + word] & tableau[factor, word])
        tableau[row, word] ^= tableau[factor, word]
        tableau[row, words + word] ^= tableau[factor, words + word]
    tableau[row, -1] = (tableau[row, -1] + tableau[factor, -1] + i_power) & 3


@nonallocating
def _exchange(tableau: np.ndarray, row: int, other: int) -> None:
    for word in range(tableau.shape[1]):
        tableau[row, word], tableau[other, word] = tableau[other, word], tableau[row, word]


@nonallocating
def _apply_clifford(tableau: np.ndarray, kind: int, first: int, second: int) -> None:
    x, z, other_x, other_z = 2 * first, 2 * first + 1, 2 * second, 2 * second + 1
    if kind == H:
        _exchange(tableau, x, z)
    elif kind == CX:
        _multiply(tableau, x, other_x, 0)
        _multiply(tableau, other_z, z, 0)
    elif kind == CZ:
        _multiply(tableau, x, other_z, 0)
        _multiply(tableau, other_x, z, 0)
    elif kind == SWAP:
        _exchange(tableau, x, other_x)
        _exchange(tableau, z, other_z)
    elif kind >= S:
        _multiply(tableau, x, z, 3 if kind == S else 1)
    else:
        tableau[x, -1] ^= 2 * (kind != X)
        tableau[z, -1] ^= 2 * (kind <= Y)


@nonallocating
def _exact_sum(first: float, second: float) -> tuple[float, float]:
    """The rounded sum, and what the rounding lost."""
    total = first + second
    part = total - first
    return total, (first - (total - part)) + (second - part)


@nonallocating
def _add(turns: np.ndarray, row: int, angle: float) -> None:
    high, carry = _exact_sum(turns[row, 0], angle)
    low, lost = _exact_sum(turns[row, 1], carry)
    turns[row, 0], turns[row, 1] = _exact_sum(high, low)
    turns[_ROUNDED, 0] += abs(lost)


@nonallocating
def _count_flips(
    axes: np.ndarray, rotation: int, zeros: np.ndarray, flips: np.ndarray, change: int
) -> None:
    """`zeros` has the words of the qubits that start in |0⟩, then of those that nothing flips."""
    words = len(zeros) >> 1
    for word in range(words):
        waiting = axes[rotation, word] & zeros[word]
        while waiting:
            place = trailing_zeros(waiting)
            waiting = without_lowest_bit(waiting)
            flips[64 * word + place] += change
            zeros[words + word] &= ~(1 << place)
            zeros[words + word] |= (flips[64 * word + place] == 0) << place


@nonallocating
def _differ(axes: np.ndarray, first: int, second: int) -> bool:
    unlike = 0
    for word in range(axes.shape[1] - 1):
        unlike |= axes[first, word] ^ axes[second, word]
    return unlike != 0


@nonallocating
def _anticommute(axes: np.ndarray, first: int, second: int) -> bool:
    words, clashes = axes.shape[1] >> 1, 0
    for word in range(words):
        clashes ^= axes[first, word] & axes[second, words + word]
        clashes ^= axes[second, word] & axes[first, words + word]
    return popcount(clashes) & 1 != 0


@nonallocating
def merge(
    ops: np.ndarray,
    angles: np.ndarray,
    tableau: np.ndarray,
    axes: np.ndarray,
    links: np.ndarray,
    latest: np.ndarray,
    zeros: np.ndarray,
    flips: np.ndarray,
    written: np.ndarray,
    turns: np.ndarray,
    cursor: np.ndarray,
    slack: float,
) -> None:
    """Go on from `cursor` for a while, and put the gates in `written` and their angles in `turns`.

    `latest` has the last rotation for each hash of an axis. An angle within `slack` of a Clifford
    gate's is rounded to it.
    """
    words, work = len(zeros) >> 1, 0
    gate, place, new = cursor[_GATE], cursor[_WRITTEN], cursor[_ROTATION]
    while gate < len(ops) and work < _WORK_A_CALL:
        kind, qubit, second = ops[gate, 0], ops[gate, 1], ops[gate, 2]
        gate += 1
        work += 4 * words
        if kind == PHASE:
            mixed = 0
            for word in range(words):
                x, z = tableau[2 * qubit + 1, word], tableau[2 * qubit + 1, words + word]
                z &= x | ~zeros[words + word]
                axes[new, word], axes[new, words + word] = x, z
                mixed = multiply_add(mixed ^ mixed >> 29 ^ x, 0x61C8864680B583EB, z)
                mixed = multiply_add(mixed ^ mixed >> 32, 0x61C8864680B583EB, 0)
            axes[new, -1] = tableau[2 * qubit + 1, -1]
            if not _differ(axes, new, 0):
                _add(turns, _GLOBAL_PHASE, angles[gate - 1] * (axes[new, -1] >> 1))
                continue
            turns[place, 0], turns[place, 1] = angles[gate - 1], 0.0
            bucket = mixed >> 32 & len(latest) - 1
            follower, twin = 0, latest[bucket]
            while twin and _differ(axes, twin, new):
                follower, twin = twin, links[twin, _SAME_HASH]
            between = links[0, _EARLIER] if twin else 0
            while between != twin and not _anticommute(axes, between, new):
                between = links[between, _EARLIER]
                work += words
            if twin and between == twin:
                # A phase gate about -P is e^(iπa) times that of the angle -a about P.
                opposite, old = axes[twin, -1] != axes[new, -1], links[twin, _PLACE]
                for part in range(2):
                    _add(turns, place, -turns[old, part] if opposite else turns[old, part])
                    _add(turns, _GLOBAL_PHASE, turns[old, part] * opposite)
                    turns[old, part] = 0.0
                links[links[twin, _EARLIER], _LATER] = links[twin, _LATER]
                links[links[twin, _LATER], _EARLIER] = links[twin, _EARLIER]
                if follower:
                    links[follower, _SAME_HASH] = links[twin, _SAME_HASH]
                else:
                    latest[bucket] = links[twin, _SAME_HASH]
                _count_flips(axes, twin, zeros, flips, -1)
            # Rounded towards 0 at a tie, so that T and its inverse stay as they are.
            quarters = math.ceil(abs(2 * turns[place, 0]) - 0.5)
            quarters = -quarters if turns[place, 0] < 0 else quarters
            _add(turns, place, -quarters / 2)
            if abs(turns[place, 0]) <= slack:
                turns[_ROUNDED, 0] += abs(turns[place, 0]) + abs(turns[place, 1])
                turns[place, 0] = turns[place, 1] = 0.0
            else:
                last = links[0, _EARLIER]
                links[new, _EARLIER], links[new, _LATER], links[new, _PLACE] = last, 0, place
                links[last, _LATER] = links[0, _EARLIER] = new
                links[new, _SAME_HASH], latest[bucket] = latest[bucket], new
                _count_flips(axes, new, zeros, flips, 1)
                written[place, 0], written[place, 1], written[place, 2] = PHASE, qubit, qubit
                place, new = place + 1, new + 1
            if quarters & 3 == 0:
                continue
            kind = S if quarters & 3 == 1 else Z if quarters & 3 == 2 else SDG
        _apply_clifford(tableau, kind, qubit, second)
        written[place, 0], written[place, 1], written[place, 2] = kind, qubit, second
        place += 1
    cursor[_GATE], cursor[_WRITTEN], cursor[_ROTATION] = gate, place, new


@nonallocating
def is_identity(tableau: np.ndarray, zeros: np.ndarray) -> bool:
    """Whether C is a multiple of the identity on the states in which the qubits `zeros` are |0⟩."""
    words = tableau.shape[1] >> 1
    for row in range(len(tableau)):
        qubit, is_z = row >> 1, row & 1
        if zeros[qubit >> 6] >> (qubit & 63) & 1 and not is_z:
            continue
        wrong = tableau[row, -1]
        for word in range(words):
            own = (word == qubit >> 6) << (qubit & 63)
            wrong |= tableau[row, word] ^ (0 if is_z else own)
            wrong |= (tableau[row, words + word] ^ (own if is_z else 0)) & ~zeros[word]
        if wrong:
            return False
    return True


class Merged(NamedTuple):
    """What is left of a circuit. Its rotations are phase gates, of at most a T gate's angle.

    Attributes:
        phase: The half-turns of global phase that were taken out, beside those of `circuit`.
        error: A bound on the operator norm of the change.
        trivial_clifford: Whether its Clifford gates alone are a multiple of the identity.
        tableau: That of its Clifford gates.
        axes: Those of its rotations, in order of time.
    """

    circuit: Circuit
    phase: Fraction
    error: float
    trivial_clifford: bool
    tableau: np.ndarray
    axes: np.ndarray


def letters(strings: np.ndarray, num_qubits: int) -> np.ndarray:
    """For each row of a tableau or of axes, and each qubit: 0 for I, 1 for X, 2 for Z, 3 for Y."""
    bits = np.unpackbits(strings[:, :-1].astype("<i8").view(np.uint8), axis=1, bitorder="little")
    x, z = np.hsplit(bits, 2)
    return np.asarray(x[:, :num_qubits] + 2 * z[:, :num_qubits])


def _without_controlled_phases(ops: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, ...]:
    """A controlled phase is half its angle on each qubit, less half on their parity."""
    controlled = ops[:, 0] == CPHASE
    if not controlled.any():
        return ops, angles
    counts = 1 + 4 * controlled
    starts = (np.cumsum(counts) - counts)[controlled]
    first, second, half = ops[controlled, 1], ops[controlled, 2], angles[controlled] / 2
    ops, angles = np.repeat(ops, counts, axis=0), np.repeat(angles, counts)
    for step, qubit, angle in (0, first, half), (1, second, half), (3, second, -half):
        ops[starts + step, 0], ops[starts + step, 1:] = PHASE, qubit[:, None]
        angles[starts + step] = angle
    for step in 2, 4:
        ops[starts + step, 0], angles[starts + step] = CX, 0.0
    return ops, angles


def merge_rotations(circuit: Circuit, zero: np.ndarray, slack: float, max_memory: float) -> Merged:
    """One pass over a circuit whose qubits start in |0⟩ where `zero` is true.

    `slack` is the largest angle, in radians, that may be rounded away.
    """
    ops, angles = _without_controlled_phases(*circuit.packed)
    width, count = circuit.num_qubits, int(np.count_nonzero(angles))
    words, room = (width + 63) >> 6, len(ops) + count
    memory = 8 * (2 * words + 1) * 2 * (width + count) + 64 * (count + room)
    check_room(memory, max_memory, "merging the rotations")
    tableau = np.zeros((2 * width, 2 * words + 1), np.int64)
    start_tableau(tableau)
    axes, links = np.zeros((count + 2, 2 * words + 1), np.int64), np.zeros((count + 2, 4), np.int64)
    latest, flips = np.zeros(2 << count.bit_length(), np.int64), np.zeros(width, np.int64)
    marks = np.zeros((2, 64 * words), bool)
    marks[:, :width] = zero
    zeros = np.packbits(marks, bitorder="little").view("<i8").astype(np.int64)
    written, turns = np.empty((room, 3), np.int32), np.zeros((room + 2, 2))
    cursor = np.array([0, 0, 1], np.int64)
    while cursor[_GATE] < len(ops):
        check_deadline()
        state = tableau, axes, links, latest, zeros, flips
        merge(ops, angles, *state, written, turns, cursor, slack / math.pi)
    written, (high, low) = written[: cursor[_WRITTEN]], turns[: cursor[_WRITTEN]].T
    kept = np.flatnonzero((written[:, 0] != PHASE) | (high != 0))
    left = np.flatnonzero(high[links[1 : cursor[_ROTATION], _PLACE]]) + 1
    return Merged(
        Circuit(width, written.take(kept, axis=0), high[kept], circuit.global_phase, copy=False),
        Fraction(turns[_GLOBAL_PHASE, 0]) + Fraction(turns[_GLOBAL_PHASE, 1]),
        math.pi * float(turns[_ROUNDED, 0] + np.abs(low).sum()),
        is_identity(tableau, zeros),
        tableau,
        axes[left],
    )
