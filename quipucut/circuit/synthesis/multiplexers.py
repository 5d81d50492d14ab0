"""Rotations whose angle depends on other qubits, and diagonal gates. Angles are in half-turns.

Entry c of a table belongs to the setting c of the controls, with the first control as its lowest
bit. Where `known` is false the setting cannot occur, and the angle is free. A table of N angles
takes O(N log N) arithmetic and O(N) gates.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from quipucut.circuit import gates, limits
from quipucut.circuit.synthesis.precision import ROUNDING, SMALL, snapped
from quipucut.circuit.tape import Tape, add_turns

# The angles chosen for impossible settings may be up to 2^this times as large as the known ones.
_GROWTH_BITS = 8
# Below this angle, a target that is left turned to Z would hide its small amplitude in a sum.
_GENTLE_TURN = 0.125


def _walsh(table: np.ndarray) -> np.ndarray:
    """Σ_c (−1)^(s·c)·table[c] for each s."""
    for bit in range(len(table).bit_length() - 1):
        low, high = table.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        table = np.stack([low + high, low - high], axis=1).reshape(-1)
    return table


def _interpolated(table: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A table that agrees where it is known, and is a sum of at most that many parities."""
    count = np.count_nonzero(known)
    if count == len(known):
        return table
    if count <= 1:
        return np.full(len(table), table[known].sum())
    (low, high), (has_low, has_high) = table.reshape(2, -1), known.reshape(2, -1)
    step = _interpolated(high - low, has_low & has_high)
    base = _interpolated(np.where(has_low, low, high - step), has_low | has_high)
    return np.concatenate([base, base + step])


def _filled(table: np.ndarray, known: np.ndarray) -> np.ndarray:
    table = np.where(known, table, 0.0)
    filled = np.where(known, table, _interpolated(table, known))
    return filled if np.abs(filled).max() <= np.abs(table).max() * 2**_GROWTH_BITS else table


def _rounded_terms(table: np.ndarray) -> np.ndarray:
    """The angle for each parity, without those that only rounding has left."""
    terms, within = _walsh(table) / len(table), ROUNDING * np.abs(table).max()
    tidy = snapped(terms, within)
    return tidy if np.abs(_walsh(tidy - terms)).max() <= 4 * within else terms


def _layers(table: np.ndarray, known: np.ndarray) -> Iterator[np.ndarray]:
    """Terms for tables that sum to this one, so that no small angle is lost beside a large one.

    All but the last lie on a grid coarse enough to make their transforms exact.
    """
    left = np.where(known, table, 0.0)
    sizes = np.abs(left)
    while top := np.abs(left).max():
        if top * SMALL <= sizes[sizes > 0].min():
            yield _rounded_terms(_filled(left, known))
            return
        spare = len(table).bit_length() + (0 if known.all() else _GROWTH_BITS)
        grid = max(math.frexp(top)[1] + spare - 53, -1074)
        layer = np.ldexp(np.round(np.ldexp(left, -grid)), grid)
        yield _walsh(_filled(layer, known)) / len(table)
        left = np.where(np.abs(left - layer) > ROUNDING * sizes, left - layer, 0.0)


def _only_control(terms: np.ndarray) -> int | None:
    """The control on which the angle depends, if there is just one."""
    parities = np.flatnonzero(terms[1:]) + 1
    if len(parities) != 1 or int(parities[0]).bit_count() != 1:
        return None
    return int(parities[0]).bit_length() - 1


def _rotate_by_one_control(
    tape: Tape, off: float, on: float, axis: str, control: int, target: int
) -> None:
    """Lower it with one two-qubit gate, which acts where the angle is larger."""
    flip = abs(off) > abs(on)
    tape.pauli_rotation(on if flip else off, axis, (target,))
    if flip:
        tape.single(gates.X, control)
    tape.controlled_rotation(off - on if flip else on - off, axis, control, target)
    if flip:
        tape.single(gates.X, control)


def _rotate_by_parities(
    tape: Tape, terms: np.ndarray, axis: str, controls: Sequence[int], target: int
) -> None:
    """One rotation for each parity of the controls, in Gray order."""
    if not terms[1:].any():
        tape.pauli_rotation(float(terms[0]), axis, (target,))
        return
    gentle = axis != "Z" and np.abs(_walsh(terms)).max() < _GENTLE_TURN
    if not gentle and (bit := _only_control(terms)) is not None:
        both, apart = float(terms[0]), float(terms[1 << bit])
        _rotate_by_one_control(tape, both + apart, both - apart, axis, controls[bit], target)
        return
    order = np.arange(len(terms))
    order ^= order >> 1
    parities = order[terms[order] != 0]
    turns = terms[parities]
    # Row i holds the gates that may lead to parity i and turn by it. The last row leads back to 0.
    width = len(controls)
    changes = np.append(parities, 0) ^ np.append(0, parities)
    angles = np.append(turns, 0.0)
    present = np.zeros((len(changes), width + 3), bool)
    for bit in range(width):
        present[:, bit] = changes >> bit & 1
    present[:-1, width:] = gentle, True, gentle
    rows, columns = np.nonzero(present)
    limits.check_limit(len(tape.angles) + len(rows), limits.MAX_PACKED_GATES, "elementary gates")
    kinds = np.array([gates.CZ if gentle else gates.CX] * width + [gates.H, gates.PHASE, gates.H])
    firsts = np.array([*controls, target, target, target])
    ops = np.stack([kinds[columns], firsts[columns], np.full(len(rows), target)], axis=1)
    tape.global_phase(-math.fsum(turns.tolist()) / 2)
    if not gentle:
        tape.turn_to_z(axis, target)
    elif axis == "Y":
        tape.single(gates.SDG, target)
    tape.extend(ops, np.where(columns == width + 1, angles[rows], 0.0))
    if not gentle:
        tape.turn_from_z(axis, target)
    elif axis == "Y":
        tape.single(gates.S, target)


def multiplexed_rotation(
    tape: Tape,
    turns: np.ndarray,
    axis: str,
    controls: Sequence[int],
    target: int,
    known: np.ndarray | None = None,
) -> None:
    """exp(−iπ·turns[c]·axis/2) on the target, where the controls read c."""
    for terms in _layers(turns, np.ones(len(turns), bool) if known is None else known):
        _rotate_by_parities(tape, terms, axis, controls, target)


def multiplexed_split(
    tape: Tape, low: np.ndarray, high: np.ndarray, controls: Sequence[int], target: int
) -> None:
    """The rotation about Y that takes |0⟩ along (low[c], high[c]), where these are not both 0.

    An angle just short of a half-turn is a half-turn and a small step back, which keeps its digits.
    """
    known = (low > 0) | (high > 0)
    flips = low < SMALL * high
    turns = np.where(flips, -np.arctan2(low, high), np.arctan2(high, low)) / (math.pi / 2)
    turns = np.where(np.abs(turns) > SMALL, snapped(turns), turns)
    if low[flips].any():
        multiplexed_rotation(tape, flips.astype(float), "Y", controls, target, known)
    else:
        turns += flips
    multiplexed_rotation(tape, turns, "Y", controls, target, known)


def lower_diagonal(
    tape: Tape, turns: np.ndarray, qubits: Sequence[int], known: np.ndarray | None = None
) -> None:
    """diag(e^(iπ·turns)). A product or a Clifford gate is lowered as one."""
    known = np.ones(len(turns), bool) if known is None else known
    for top in reversed(range(len(qubits))):
        (low, high), (has_low, has_high) = turns.reshape(2, -1), known.reshape(2, -1)
        both, steps = has_low & has_high, high - low
        # Of the steps that are equal modulo 2, all get one value.
        steps -= 2 * np.ceil((steps - steps[both.argmax()] - 1 - SMALL) / 2)
        steps = _filled(snapped(steps, ROUNDING * min(1.0, np.abs(turns).max())), both)
        terms = _rounded_terms(steps)
        if (bit := _only_control(terms)) is None:
            _rotate_by_parities(tape, terms, "Z", qubits[:top], qubits[top])
            turns = np.where(has_low, low + steps / 2, high - steps / 2)
        else:
            mean, apart = float(terms[0]), float(terms[1 << bit])
            tape.phase(add_turns(mean, apart), qubits[top])
            tape.controlled_phase(add_turns(-2 * apart, 0.0), qubits[bit], qubits[top])
            turns = np.where(has_low, low, high - steps)
        known = has_low | has_high
    tape.global_phase(float(turns[0]))
