"""From gates and channels to steps, with all the Clifford gates moved to the end."""

import math

import numpy as np
from numba import int64

from quipucut.backends.pauli.layout import (
    CHANNEL,
    CHECK,
    FACTORS,
    KIND,
    LETTERS,
    NOISE,
    NOISE_GATE,
    OFFSPRING,
    OPERATOR,
    PROBES,
    QUBITS,
    REACH,
    ROTATION,
    X_HALF,
)
from quipucut.backends.pauli.strings import change_of_letters
from quipucut.circuit.gates import CPHASE, CZ, PHASE, SDG, S, Z
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros, without_lowest_bit
from quipucut.runtime.jit.intrinsics.rows import Row, row_at
from quipucut.stabilizer.tableau import apply_gate, identity_tableau, premultiply

_CANCELLED = 4e-16
"""A sum of two angles that is this much smaller than either is only their rounding."""
_STEPS, _OPERATORS = range(2)


@nonallocating
def _multiply(product: np.ndarray, tableau: np.ndarray, qubit: int, letter: int) -> None:
    """product ← C†·letter·C·product, for its one row."""
    if letter & 2:
        premultiply(product, int64(0), tableau, 2 * qubit + 1)
    if letter & 1:
        premultiply(product, int64(0), tableau, 2 * qubit)
        product[0, product.shape[1] - 1] += letter >> 1


@nonallocating
def _take(product: np.ndarray, target: Row, width: int) -> int:
    """Move a row of `stabilizer.rows` into an operator's, and return how many words it fills."""
    words, reach = product.shape[1] >> 1, 0
    for word in range(width):
        shift = 32 * (word & 1)
        flips, signs = product[0, word >> 1] >> shift, product[0, words + (word >> 1)] >> shift
        target[word] = flips & X_HALF | signs << 32
        reach = word + 1 if target[word] else reach
    target[width] = product[0, 2 * words] & 3
    for word in range(product.shape[1]):
        product[0, word] = 0
    return reach


@nonallocating
def _add_operator(
    product: np.ndarray, steps: np.ndarray, operators: np.ndarray, counts: np.ndarray
) -> None:
    """Give `product` to the latest step."""
    reach = _take(product, row_at(operators, counts[_OPERATORS]), operators.shape[1] - 1)
    steps[counts[_STEPS] - 1, REACH] = max(steps[counts[_STEPS] - 1, REACH], reach)
    counts[_OPERATORS] += 1


@nonallocating
def _add_step(kind: int, steps: np.ndarray, counts: np.ndarray) -> int:
    step = counts[_STEPS]
    steps[step, KIND], steps[step, OPERATOR], counts[_STEPS] = kind, counts[_OPERATORS], step + 1
    return step


@nonallocating
def _defer(pending: np.ndarray, qubit: int, turns: float) -> None:
    total = pending[qubit] + turns
    pending[qubit] = total if abs(total) > _CANCELLED * abs(turns) else 0.0


@nonallocating
def _rotate_pending(
    qubit: int,
    pending: np.ndarray,
    tableau: np.ndarray,
    product: np.ndarray,
    steps: np.ndarray,
    turns: np.ndarray,
    operators: np.ndarray,
    counts: np.ndarray,
) -> None:
    """A qubit's pending rotation about Z becomes S gates, and a step of at most an eighth turn."""
    if not pending[qubit]:
        return
    quarters = int64(math.floor(2 * pending[qubit] + 0.5))
    rest = pending[qubit] - quarters / 2
    if abs(rest) > _CANCELLED * abs(pending[qubit]):
        turns[_add_step(int64(ROTATION), steps, counts)] = rest
        _multiply(product, tableau, qubit, int64(2))
        _add_operator(product, steps, operators, counts)
    for _ in range(quarters & 3):
        apply_gate(tableau, int64(S), qubit, qubit)
    pending[qubit] = 0.0


@kernel
def lower_gates(
    ops: np.ndarray,
    angles: np.ndarray,
    sites: np.ndarray,
    channels: np.ndarray,
    letters: np.ndarray,
    keep: np.ndarray,
    names: np.ndarray,
    num_qubits: int,
    room: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
    """The tableau of the Clifford gates, the steps in the order of time, and their half-turns.

    Then come the operators, and how many are filled: a row is left free for each qubit's check.
    Rotations about one qubit's Z are added up while they commute with the gates between, which
    makes one step of the three gates that a ZZ rotation was read as.
    """
    tableau, pending = identity_tableau(num_qubits), np.zeros(num_qubits, np.float64)
    product, counts = np.zeros((1, tableau.shape[1]), np.int64), np.zeros(2, np.int64)
    steps, turns = np.zeros((room, 4), np.int64), np.zeros(room, np.float64)
    operators = np.zeros((room + num_qubits, max(1, (num_qubits + 31) >> 5) + 1), np.int64)
    for gate in range(len(ops)):
        kind = int64(ops[gate, 0])
        if not keep[gate]:
            continue
        if kind == NOISE_GATE:
            channel, qubits = channels[ops[gate, 1]], sites[ops[gate, 2] :]
            for at in range(channel[QUBITS]):
                qubit = names[qubits[at]]
                _rotate_pending(qubit, pending, tableau, product, steps, turns, operators, counts)
            steps[_add_step(int64(NOISE), steps, counts), CHANNEL] = ops[gate, 1]
            for probe in range(channel[PROBES]):
                for at in range(channel[QUBITS]):
                    letter = letters[channel[LETTERS] + probe * channel[QUBITS] + at]
                    _multiply(product, tableau, names[qubits[at]], int64(letter))
                _add_operator(product, steps, operators, counts)
            continue
        first, second = names[ops[gate, 1]], names[ops[gate, 2]]
        if kind == PHASE:
            _defer(pending, first, angles[gate])
        elif kind == CPHASE:
            # 2ab = a + b − (a ⊕ b), and a CZ takes a whole half-turn out of a large angle.
            whole = math.floor(angles[gate] + 0.5)
            half = (angles[gate] - whole) / 2
            _defer(pending, first, half)
            _defer(pending, second, half)
            if whole:
                apply_gate(tableau, int64(CZ), first, second)
            if half:
                turns[_add_step(int64(ROTATION), steps, counts)] = -half
                _multiply(product, tableau, first, int64(2))
                _multiply(product, tableau, second, int64(2))
                _add_operator(product, steps, operators, counts)
        else:
            if kind != CZ and not Z <= kind <= SDG:
                _rotate_pending(second, pending, tableau, product, steps, turns, operators, counts)
            if kind > CZ:
                _rotate_pending(first, pending, tableau, product, steps, turns, operators, counts)
            apply_gate(tableau, kind, first, second)
    for qubit in range(num_qubits):
        _rotate_pending(qubit, pending, tableau, product, steps, turns, operators, counts)
    return tableau, steps[: counts[_STEPS]], turns, operators, counts[_OPERATORS]


@nonallocating
def _take_check(
    checks: np.ndarray, chosen: np.ndarray, steps: np.ndarray, step: int, row: int, target: Row
) -> None:
    """Make a step of the first of the `chosen` checks, and multiply all the chosen by that one."""
    word = 0
    while not chosen[word]:
        word += 1
    bit = trailing_zeros(chosen[word])
    steps[step, KIND], steps[step, OPERATOR] = CHECK, row
    for qubit in range(len(checks)):
        if checks[qubit, word] >> bit & 1:
            target[qubit >> 5] |= 1 << 32 + (qubit & 31)
            for other in range(len(chosen)):
                checks[qubit, other] ^= chosen[other]


@nonallocating
def _broken_checks(checks: np.ndarray, operator: Row, width: int, chosen: np.ndarray) -> bool:
    """Set `chosen` to the checks that anticommute with an operator, and say if there are any."""
    for other in range(len(chosen)):
        chosen[other] = 0
    for word in range(width):
        flips = operator[word] & X_HALF
        while flips:
            for other in range(len(chosen)):
                chosen[other] ^= checks[32 * word + trailing_zeros(flips), other]
            flips = without_lowest_bit(flips)
    found = 0
    for other in range(len(chosen)):
        found |= chosen[other]
    return found != 0


@kernel
def with_checks(
    steps: np.ndarray,
    turns: np.ndarray,
    operators: np.ndarray,
    filled: int,
    channels: np.ndarray,
    factors: np.ndarray,
    num_qubits: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The steps from last to first with a check for each qubit, and each one's cosine and sine.

    A check is a product of Z that commutes with all that earlier steps multiply a term by. A term
    that anticommutes with it will always do so, and so has the value 0 in |0…0⟩. Each check is put
    at the latest time at which that holds. Row q of `checks` says which have a Z on qubit q.
    """
    width, place = operators.shape[1] - 1, len(steps) + num_qubits
    backwards, rotations = np.zeros((place, 4), np.int64), np.zeros((place, 2), np.float64)
    checks = np.zeros((num_qubits, (num_qubits + 63) >> 6), np.int64)
    chosen, scratch = np.zeros(checks.shape[1], np.int64), np.zeros((1, width), np.int64)
    for qubit in range(num_qubits):
        checks[qubit, qubit >> 6] = 1 << (qubit & 63)
    row, product = filled, row_at(scratch, 0)
    for step in range(len(steps) + num_qubits):
        # After the last step, an X on each qubit in turn brings out the checks that are left.
        kind = steps[step, KIND] if step < len(steps) else CHECK
        changes, channel = 2, 0
        if kind == NOISE:
            channel = steps[step, CHANNEL]
            changes = 1 << channels[channel, PROBES] if channels[channel, OFFSPRING] else 0
        for change in range(1, changes if row < filled + num_qubits else 0):
            if kind == NOISE:
                table, used = channels[channel, FACTORS] + changes + change, False
                for pattern in range(changes):
                    used = used or factors[table + changes * pattern] != 0
                first, count = steps[step, OPERATOR], channels[channel, PROBES]
                change_of_letters(operators, first, count, change * used, product)
            else:
                qubit = step - len(steps)
                for word in range(width):
                    lone = int64(word == qubit >> 5) << (qubit & 31)
                    product[word] = lone if qubit >= 0 else operators[steps[step, OPERATOR], word]
            if _broken_checks(checks, product, width, chosen):
                place -= 1
                _take_check(checks, chosen, backwards, place, row, row_at(operators, row))
                row += 1
        if step < len(steps):
            place -= 1
            for column in range(4):
                backwards[place, column] = steps[step, column]
            angle = math.pi * turns[step]
            rotations[place, 0], rotations[place, 1] = math.cos(angle), math.sin(angle)
    return backwards, rotations


@kernel
def lower_terms(
    tableau: np.ndarray,
    names: np.ndarray,
    owners: np.ndarray,
    qubits: np.ndarray,
    letters: np.ndarray,
    weights: np.ndarray,
    width: int,
) -> np.ndarray:
    """The strings C†PC of the fields of a `Paulis`. Their signs go into `weights`."""
    strings = np.zeros((len(weights), width), np.int64)
    product, scratch = np.zeros((1, tableau.shape[1]), np.int64), np.zeros((1, width + 1), np.int64)
    at = 0
    for term in range(len(weights)):
        while at < len(owners) and owners[at] == term:
            _multiply(product, tableau, names[qubits[at]], int64(letters[at]))
            at += 1
        _take(product, row_at(scratch, 0), width)
        power = scratch[0, width]
        for word in range(width):
            strings[term, word] = scratch[0, word]
            power -= popcount(scratch[0, word] >> 32 & scratch[0, word] & X_HALF)
        weights[term] *= 1 - (power & 2)
    return strings
