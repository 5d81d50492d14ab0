"""Cancelling gates that were synthesised again, by multiplying out those on each pair of qubits.

A *block* is a run of gates on one pair. Once its matrix is a product of one-qubit gates, with or
without a SWAP, it *dissolves*: its factors join the one-qubit gates around it, and the blocks
before it can take in more gates. So a circuit followed by the inverse of its compiled form unwinds
from the middle, whatever basis gates, Euler angles and routing the compiler chose.
"""

import math

import numpy as np

from quipucut.circuit.angles import total_turns
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CX, CZ, PHASE, SWAP, H, X
from quipucut.circuit.tape import Tape
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.kernels.phases import ROOT_HALF, unit_phase
from quipucut.runtime.memory import check_room

SLACK = 1e-11
"""The most that one step rounds away. A compiler's two-qubit synthesis is about this precise."""

# The columns of `wires`: the wire that holds qubit q, and the last block on wire w, or -1.
_WIRE, _TOP = range(2)
# The columns of `pairs`, which has a row for each two-qubit gate. A block has its first gate's
# number. The last row counts the gates in its column _BLOCK.
_BLOCK, _FIRST, _SECOND, _UNDER_FIRST, _UNDER_SECOND, _DISSOLVED = range(6)
_GATES_A_CALL = 200_000
_ROUNDING_A_GATE = 4 * 2.0**-52
_FIXED_GATES = np.array(
    [
        [[ROOT_HALF, ROOT_HALF], [ROOT_HALF, -ROOT_HALF]],
        [[0, 1], [1, 0]],
        [[0, -1j], [1j, 0]],
        [[1, 0], [0, -1]],
        [[1, 0], [0, 1j]],
        [[1, 0], [0, -1j]],
    ]
)


@nonallocating
def _mix(
    matrices: np.ndarray, which: int, low: int, high: int, gates: np.ndarray, gate: int
) -> None:
    """Apply a 2 × 2 gate to two rows of a matrix."""
    for column in range(matrices.shape[2]):
        zero, one = matrices[which, low, column], matrices[which, high, column]
        matrices[which, low, column] = gates[gate, 0, 0] * zero + gates[gate, 0, 1] * one
        matrices[which, high, column] = gates[gate, 1, 0] * zero + gates[gate, 1, 1] * one


@nonallocating
def _entry(blocks: np.ndarray, block: int, swapped: int, first: int, second: int) -> complex:
    """The entry that would be L[first]·R[second] in L ⊗ R, each index being 2·row + column."""
    row = (first >> 1 << swapped) | (second >> 1 << 1 - swapped)
    return blocks[block, row, (first & 1) | (second & 1) << 1]


@nonallocating
def _factor(blocks: np.ndarray, block: int, swapped: int, runs: np.ndarray) -> float:
    """Put the nearest L and R in the last two of `runs`, and return the distance from L ⊗ R."""
    largest, best = 0.0, 0
    for first in range(4):
        weight = 0.0
        for second in range(4):
            entry = _entry(blocks, block, swapped, first, second)
            weight += entry.real**2 + entry.imag**2
        if weight > largest:
            largest, best = weight, first
    scale = math.sqrt(2 / largest)
    for second in range(4):
        runs[-1, second >> 1, second & 1] = scale * _entry(blocks, block, swapped, best, second)
    distance = 0.0
    for first in range(4):
        left = 0j
        for second in range(4):
            right = runs[-1, second >> 1, second & 1]
            left += 0.5 * right.conjugate() * _entry(blocks, block, swapped, first, second)
        runs[-2, first >> 1, first & 1] = left
        for second in range(4):
            right = runs[-1, second >> 1, second & 1]
            miss = _entry(blocks, block, swapped, first, second) - left * right
            distance += miss.real**2 + miss.imag**2
    return math.sqrt(distance)


@nonallocating
def multiply_out(
    ops: np.ndarray,
    angles: np.ndarray,
    start: int,
    stop: int,
    wires: np.ndarray,
    runs: np.ndarray,
    pairs: np.ndarray,
    before: np.ndarray,
    blocks: np.ndarray,
    slack: float,
) -> float:
    """Take in some gates, and return the norm of what was rounded away as blocks dissolved.

    `runs` has the product of each wire's one-qubit gates since its last two-qubit gate, and
    `before` the two products that each of those found. A block's first wire is its low bit.
    """
    error = 0.0
    for gate in range(start, stop):
        kind, first, second = ops[gate, 0], wires[ops[gate, 1], _WIRE], wires[ops[gate, 2], _WIRE]
        if kind < PHASE:
            _mix(runs, first, 0, 1, _FIXED_GATES, kind)
            continue
        if kind == SWAP:
            wires[ops[gate, 1], _WIRE], wires[ops[gate, 2], _WIRE] = second, first
            continue
        phase = unit_phase(1.0 if kind == CZ else angles[gate])
        if kind == PHASE:
            runs[first, 1, 0] *= phase
            runs[first, 1, 1] *= phase
            continue
        pair, block = pairs[-1, _BLOCK], wires[first, _TOP]
        pairs[-1, _BLOCK] += 1
        pairs[pair, _FIRST], pairs[pair, _SECOND] = first, second
        if block < 0 or block != wires[second, _TOP]:
            pairs[pair, _UNDER_FIRST], pairs[pair, _UNDER_SECOND] = block, wires[second, _TOP]
            block = wires[first, _TOP] = wires[second, _TOP] = pair
            for row in range(4):
                blocks[block, row, row] = 1
        pairs[pair, _BLOCK] = block
        first_bit = 1 if pairs[block, _FIRST] == first else 2
        for side in range(2):
            wire, own = (second, 3 - first_bit) if side else (first, first_bit)
            _mix(blocks, block, 0, own, runs, wire)
            _mix(blocks, block, 3 - own, 3, runs, wire)
            for row in range(2):
                for column in range(2):
                    before[2 * pair + side, row, column] = runs[wire, row, column]
                    runs[wire, row, column] = row == column
        if kind == CX:
            _mix(blocks, block, first_bit, 3, _FIXED_GATES, X)
        else:
            for column in range(4):
                blocks[block, 3, column] *= phase
        for swapped in range(2 * (block != pair)):
            distance = _factor(blocks, block, swapped, runs)
            if distance <= slack:
                error += distance
                pairs[block, _DISSOLVED] = 1
                for side in range(2):
                    wire = pairs[block, _FIRST + side]
                    wires[wire, _TOP] = pairs[block, _UNDER_FIRST + side]
                    for row in range(2):
                        for column in range(2):
                            runs[wire, row, column] = runs[side - 2, row, column]
                if swapped:
                    wires[ops[gate, 1], _WIRE], wires[ops[gate, 2], _WIRE] = second, first
                break
    return error


def _euler_gates(
    matrices: np.ndarray, qubits: np.ndarray, slack: float
) -> tuple[np.ndarray, np.ndarray, list[float], float]:
    """Each matrix as five gates, P·H·P·H·P, with phase gates of angle 0 where fewer will do.

    Returns the gates, their angles, the global phases, and the norm of what was rounded away.
    """
    cos, sin = np.abs(matrices[:, 0, 0]), np.abs(matrices[:, 1, 0])
    (stay, fall), (rise, keep) = np.moveaxis(np.angle(matrices), 0, -1) / np.pi
    tilt = 2 * np.arctan2(sin, cos) / np.pi
    diagonal, flip = sin <= slack, cos <= slack
    plain = diagonal | flip
    angles = np.zeros((len(matrices), 5))
    # The phase of a small entry is mostly rounding, so the larger pair of entries decides.
    general = np.where(cos >= sin, keep - rise - 0.5, fall - stay + 0.5)
    angles[:, 0] = np.select([diagonal, flip], [keep - stay, fall - rise], general)
    angles[:, 2], angles[:, 4] = ~plain * tilt, ~plain * (rise - stay + 0.5)
    phases = np.select([diagonal, flip], [stay, rise], stay - tilt / 2)
    nearest = np.rint(4 * angles) / 4
    close = np.pi * np.abs(angles - nearest) <= slack
    error = np.pi * np.abs(angles - nearest)[close].sum() + 2 * np.minimum(cos, sin)[plain].sum()
    ops = np.empty((len(matrices), 5, 3), np.int32)
    ops[:, :, 0], ops[:, :, 1:] = PHASE, qubits[:, None, None]
    ops[~plain, 1, 0] = ops[~plain, 3, 0] = H
    ops[flip, 1, 0] = X
    return ops, np.where(close, nearest, angles), phases.tolist(), float(error)


def swaps_to(sources: list[int]) -> np.ndarray:
    """The SWAP gates that bring the state of qubit `sources[q]` to each qubit q."""
    held, place, swaps = list(range(len(sources))), list(range(len(sources))), []
    for qubit, source in enumerate(sources):
        if (other := place[source]) != qubit:
            swaps.append((SWAP, qubit, other))
            held[other], place[held[qubit]] = held[qubit], other
    return np.array(swaps, np.int32).reshape(-1, 3)


def blocks_seconds(circuit: Circuit) -> float:
    return 4e-4 + 3e-7 * circuit.num_ops


def blocks_memory(circuit: Circuit) -> float:
    return 1500.0 * (np.count_nonzero(circuit.packed[0][:, 0] >= CX) + circuit.num_qubits)


def cancel_blocks(circuit: Circuit, slack: float, max_memory: float) -> tuple[Circuit, float]:
    """A circuit without the blocks that dissolve, and a bound on the operator norm of the change.

    `slack` is the largest norm that one step may round away. The circuit must have no slots.
    """
    check_room(blocks_memory(circuit), max_memory, "cancelling gates")
    (ops, angles), width = circuit.packed, circuit.num_qubits
    paired = np.flatnonzero((ops[:, 0] >= CX) & (ops[:, 0] != SWAP))
    wires = np.stack([np.arange(width), np.full(width, -1)], axis=1)
    runs = np.tile(np.eye(2, dtype=complex), (width + 2, 1, 1))
    pairs = np.zeros((len(paired) + 1, 6), np.int64)
    before = np.empty((2 * len(paired), 2, 2), complex)
    blocks = np.zeros((len(paired), 4, 4), complex)
    error = _ROUNDING_A_GATE * len(ops)
    for start in range(0, len(ops), _GATES_A_CALL):
        check_deadline()
        stop = min(start + _GATES_A_CALL, len(ops))
        error += multiply_out(ops, angles, start, stop, wires, runs, pairs, before, blocks, slack)
    kept = np.flatnonzero(pairs[pairs[:-1, _BLOCK], _DISSOLVED] == 0)
    ends = pairs[kept, _FIRST : _SECOND + 1]
    matrices = np.concatenate([before.reshape(-1, 2, 2, 2)[kept].reshape(-1, 2, 2), runs[:width]])
    singles, turns, phases, rounded = _euler_gates(
        matrices, np.append(ends, np.arange(width)), slack
    )
    inner, tape = 2 * len(kept), Tape()
    joints = np.column_stack([ops[paired[kept], 0], ends])[:, None]
    tape.extend(
        np.concatenate([singles[:inner].reshape(-1, 10, 3), joints], axis=1).reshape(-1, 3),
        np.column_stack([turns[:inner].reshape(-1, 10), angles[paired[kept]]]).ravel(),
    )
    tape.extend(singles[inner:].reshape(-1, 3), turns[inner:].ravel())
    swaps = swaps_to(wires[:, _WIRE].tolist())
    tape.append(swaps, np.zeros(len(swaps)), [total_turns([circuit.global_phase, *phases])])
    return tape.circuit(width), error + rounded + _ROUNDING_A_GATE * len(matrices)
