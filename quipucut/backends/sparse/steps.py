"""A circuit as steps that each have any number of controls.

A step is a row (kind, target, start, end) with an angle in half-turns. `controls[start:end]` holds
2q for each qubit q that must be 1, and 2q + 1 for each that must be 0.
"""

import numpy as np

from quipucut.circuit.gates import CPHASE, CX, CZ, PHASE, SDG, SWAP, H, S, X, Y, Z
from quipucut.circuit.whole import CONTROL, OPEN_CONTROL
from quipucut.runtime.jit.decorators import kernel, nonallocating

FLIP = 0
"""X on the target."""
TURN = 1
"""The factor e^(iπa). It has controls and no target."""
HADAMARD = 2
"""This kind and the next are the mixing steps, which add amplitudes together."""
ROTATION = 3
"""H·P(a)·H on the target."""

# The 13 gates that a doubly controlled Z is lowered to: kind, two of its qubits, and quarter-turns.
_CCZ = np.array(
    [
        (CX, 1, 2, 0), (PHASE, 2, 2, -1), (CX, 0, 2, 0), (PHASE, 2, 2, 1),
        (CX, 1, 2, 0), (PHASE, 2, 2, -1), (CX, 0, 2, 0), (PHASE, 2, 2, 1),
        (PHASE, 1, 1, 1), (CX, 0, 1, 0), (PHASE, 0, 0, 1), (PHASE, 1, 1, -1), (CX, 0, 1, 0),
    ]
)  # fmt: skip
_CCZ_GATES = len(_CCZ)


@nonallocating
def _spells_ccz(ops: np.ndarray, angles: np.ndarray, origin: int, direction: int) -> bool:
    """Whether the gates from `origin` on are `_CCZ`, or with the direction -1, its inverse."""
    qubits = ops[origin + 2 * direction, 1], ops[origin, 1], ops[origin, 2]
    for offset in range(_CCZ_GATES):
        at = origin + direction * offset
        if ops[at, 0] != _CCZ[offset, 0] or 4 * angles[at] != direction * _CCZ[offset, 3]:
            return False
        if ops[at, 1] != qubits[_CCZ[offset, 1]] or ops[at, 2] != qubits[_CCZ[offset, 2]]:
            return False
    return True


@nonallocating
def _append(
    steps: np.ndarray,
    controls: np.ndarray,
    count: int,
    kind: int,
    target: int,
    held: np.ndarray,
    num_held: int,
) -> int:
    """Write step number `count`, with the first of the `held` controls. Returns the new count."""
    start = steps[count - 1, 3] if count else 0
    for at in range(num_held):
        controls[start + at] = held[at]
    steps[count, 0], steps[count, 1] = kind, target
    steps[count, 2], steps[count, 3] = start, start + num_held
    return count + 1


@nonallocating
def _fold_hadamards(steps: np.ndarray, controls: np.ndarray, turns: np.ndarray, count: int) -> int:
    """If the last steps are H, a phase that needs that qubit to be 1, and H, make them one.

    A Toffoli gate then mixes nothing, and a small rotation keeps its digits. Returns the new count.
    """
    first = count - 3
    if first < 0 or steps[first, 0] != HADAMARD or steps[first + 1, 0] != TURN:
        return count
    target, start = steps[first, 1], steps[first, 2]
    shared, lo, hi = steps[first, 3] - start, steps[first + 1, 2], steps[first + 1, 3]
    if steps[first + 2, 1] != target or steps[first + 2, 3] - hi != shared or hi - lo <= shared:
        return count
    for at in range(shared):
        if controls[lo + at] != controls[start + at] or controls[hi + at] != controls[start + at]:
            return count
    found = False
    for at in range(lo, hi):
        found |= controls[at] == 2 * target
    if not found:
        return count
    end = start
    for at in range(lo, hi):
        if controls[at] != 2 * target:
            controls[end] = controls[at]
            end += 1
    turns[first] = turns[first + 1]
    steps[first, 0], steps[first, 3] = FLIP if abs(turns[first]) == 1 else ROTATION, end
    return first + 1


@kernel
def _first_wires(ops: np.ndarray, num_qubits: int) -> np.ndarray:
    """The wire on which each qubit must start, so that the plain swaps leave it on its own."""
    wires = np.arange(num_qubits)
    for at in range(len(ops) - 1, -1, -1):
        if ops[at, 0] == SWAP and (at == 0 or ops[at - 1, 0] < CONTROL):
            first, second = ops[at, 1], ops[at, 2]
            wires[first], wires[second] = wires[second], wires[first]
    return wires


@nonallocating
def _most_steps_and_controls(ops: np.ndarray) -> tuple[int, int]:
    num_steps = num_controls = held = 0
    for at in range(len(ops)):
        if ops[at, 0] >= CONTROL:
            held += 1
        else:
            copies = 3 if ops[at, 0] == Y or ops[at, 0] == SWAP else 1
            num_steps += copies
            num_controls += copies * (held + 2)
            held = 0
    return num_steps, num_controls


@kernel
def as_steps(
    ops: np.ndarray, angles: np.ndarray, num_qubits: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int, int]:
    """(steps, controls, angles, number of phases, number of mixing steps) for `Circuit.whole`."""
    most_steps, most_controls = _most_steps_and_controls(ops)
    steps, turns = np.empty((most_steps, 4), np.int32), np.empty(most_steps)
    controls, held = np.empty(most_controls, np.int32), np.empty(num_qubits + 2, np.int32)
    wires = _first_wires(ops, num_qubits)
    count = num_held = at = 0
    while at < len(ops):
        kind, first, second, angle = ops[at, 0], wires[ops[at, 1]], wires[ops[at, 2]], angles[at]
        if kind >= CONTROL:
            held[num_held] = 2 * first + (kind == OPEN_CONTROL)
            num_held += 1
            at += 1
            continue
        last = at + _CCZ_GATES - 1
        if kind == CX and not num_held and last < len(ops) and ops[at + 1, 0] == PHASE:
            forwards = _spells_ccz(ops, angles, at, 1)
            if forwards or _spells_ccz(ops, angles, last, -1):
                held[0] = 2 * wires[ops[at + 2, 1] if forwards else ops[last, 2]]
                kind, num_held, at = CZ, 1, last
        if kind == H:
            count = _append(steps, controls, count, HADAMARD, first, held, num_held)
            count = _fold_hadamards(steps, controls, turns, count)
        elif kind in (X, CX):
            held[num_held] = 2 * first
            count = _append(steps, controls, count, FLIP, second, held, num_held + (kind == CX))
        elif kind == Y:
            # Y = S·X·S†
            held[num_held], turns[count], turns[count + 2] = 2 * first, -0.5, 0.5
            count = _append(steps, controls, count, TURN, -1, held, num_held + 1)
            count = _append(steps, controls, count, FLIP, first, held, num_held)
            count = _append(steps, controls, count, TURN, -1, held, num_held + 1)
        elif kind == SWAP and num_held:
            for _ in range(3):
                held[num_held] = 2 * first
                count = _append(steps, controls, count, FLIP, second, held, num_held + 1)
                first, second = second, first
        elif kind == SWAP:
            wires[ops[at, 1]], wires[ops[at, 2]] = second, first
        else:
            if kind in (Z, CZ):
                angle = 1.0
            elif kind in (S, SDG):
                angle = 0.5 if kind == S else -0.5
            held[num_held], held[num_held + 1], turns[count] = 2 * first, 2 * second, angle
            own = 2 if kind in (CZ, CPHASE) else 1
            count = _append(steps, controls, count, TURN, -1, held, num_held + own)
        num_held = 0
        at += 1
    phases = mixes = 0
    for at in range(count):
        phases += steps[at, 0] == TURN
        mixes += steps[at, 0] >= HADAMARD
    return steps[:count], controls, turns, phases, mixes
