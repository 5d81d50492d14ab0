"""Writing out the whole gates of a list of rows as elementary gates."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit import limits
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CX, CZ, PHASE, SWAP, H
from quipucut.circuit.whole import CONTROL
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.jit.tiers import PlainFirst
from quipucut.runtime.memory import check_room

_BYTES_PER_GATE = 20
_GATES_AT_ONCE = 1 << 16
_MOST_ROWS_IN_A_CALL = 1 << 22
_SECONDS_PER_ROW = 1.5e-7
_TIER = PlainFirst(compile_seconds=2)


class Block(NamedTuple):
    """Rows that came from `circuit`, and that are lowered as it is."""

    start: int
    stop: int
    circuit: Circuit
    qubits: Sequence[int]


def _circuit(*rows: tuple[int, int, int, float]) -> Circuit:
    return Circuit(3, np.array([row[:3] for row in rows]), np.array([row[3] for row in rows]))


# 4abc = a + b + c − a⊕b − a⊕c − b⊕c + a⊕b⊕c, with one T gate for each term.
_CCZ = (
    *((CX, 1, 2, 0.0), (PHASE, 2, 2, -0.25), (CX, 0, 2, 0.0), (PHASE, 2, 2, 0.25)) * 2,
    (PHASE, 1, 1, 0.25),
    (CX, 0, 1, 0.0),
    (PHASE, 0, 0, 0.25),
    (PHASE, 1, 1, -0.25),
    (CX, 0, 1, 0.0),
)
_CCX = (H, 2, 2, 0.0), *_CCZ, (H, 2, 2, 0.0)
THREE_QUBIT_GATES = {
    CZ: _circuit(*_CCZ),
    CX: _circuit(*_CCX),
    SWAP: _circuit((CX, 2, 1, 0.0), *_CCX, (CX, 2, 1, 0.0)),
}
"""ccz, ccx and cswap, by the kind of the row that follows their one CONTROL."""
_KINDS = sorted(THREE_QUBIT_GATES)
_TABLE = [np.concatenate([THREE_QUBIT_GATES[kind].packed[at] for kind in _KINDS]) for at in (0, 1)]
_STARTS = np.array(
    [sum(THREE_QUBIT_GATES[k].num_gates for k in _KINDS if k < kind) for kind in range(CONTROL)]
)


def _write(out: Sequence[np.ndarray], gate: Circuit, starts: np.ndarray, on: np.ndarray) -> None:
    """Write `gate` from each of `starts`, on the qubits in that row of `on`."""
    (ops, angles), size = gate.packed, gate.num_gates
    # Window i of these overlapping views is the `size` gates from gate i on.
    count = len(out[1]) - size + 1
    op_windows = np.ndarray((count, size, 3), np.int32, out[0], strides=(12, 12, 4))
    angle_windows = np.ndarray((count, size), float, out[1], strides=(8, 8))
    columns, step = ops * np.array([0, 1, 1]), _GATES_AT_ONCE // size + 1
    for first in range(0, len(starts), step):
        check_deadline()
        placed = on[first : first + step].take(columns, axis=1)
        placed[:, :, 0] = ops[:, 0]
        op_windows[starts[first : first + step]] = placed
        angle_windows[starts[first : first + step]] = angles


def _check_size(count: int, max_memory: float) -> None:
    limits.check_limit(count, limits.MAX_PACKED_GATES, "elementary gates")
    check_room(_BYTES_PER_GATE * count, max_memory, "lowering the multi-controlled gates")


def _layout(
    ops: np.ndarray, blocks: Sequence[Block], max_memory: float
) -> tuple[np.ndarray, list[tuple[Circuit, np.ndarray, np.ndarray]]]:
    """The `row_sizes`, and each distinct gate's lowering with its first rows and their qubits."""
    sizes, prefixed = np.ones(len(ops), np.intp), ops[:, 0] == CONTROL
    uses = defaultdict(list)
    for block in blocks:
        rows = slice(block.start, block.stop)
        sizes[rows], prefixed[rows] = 0, False
        uses[block.circuit].append(block)
    groups, total = [], 0
    for circuit, same in uses.items():
        check_deadline()
        gate, (firsts, _, _, qubits) = circuit.lowered(max_memory), zip(*same, strict=True)
        groups.append((gate, np.array(firsts), np.array(qubits, np.int32)))
        _check_size(total := total + len(same) * gate.num_gates, max_memory)
    controls = prefixed.nonzero()[0]
    on = ops.take(controls + 1, axis=0)
    kinds, sizes[controls + 1] = on[:, 0].copy(), 0
    on[:, 0] = ops[controls, 1]
    for kind, gate in THREE_QUBIT_GATES.items():
        if len(chosen := (kinds == kind).nonzero()[0]):
            groups.append((gate, controls[chosen], on.take(chosen, axis=0)))
    for gate, starts, _ in groups:
        sizes[starts] = gate.num_gates
    return sizes, groups


def row_sizes(ops: np.ndarray, blocks: Sequence[Block]) -> np.ndarray:
    """How many elementary gates each row becomes. The first row of a gate or block has them all."""
    return _layout(ops, blocks, math.inf)[0]


def expanded(
    ops: np.ndarray, angles: np.ndarray, blocks: Sequence[Block], max_memory: float
) -> tuple[np.ndarray, np.ndarray]:
    """The elementary gates. Outside the blocks, every whole gate is in `THREE_QUBIT_GATES`."""
    if blocks or len(ops) > _MOST_ROWS_IN_A_CALL:
        return _by_numpy(ops, angles, max_memory, blocks)
    return _TIER.run(_by_numpy, _by_kernels, _SECONDS_PER_ROW * len(ops), ops, angles, max_memory)


@cache
def _kernels() -> Any:
    from quipucut.circuit.synthesis import kernels

    return kernels


def _by_kernels(
    ops: np.ndarray, angles: np.ndarray, max_memory: float
) -> tuple[np.ndarray, np.ndarray]:
    check_deadline()
    _check_size(count := _kernels().count_gates(ops, _STARTS), max_memory)
    out = np.empty((count, 3), np.int32), np.empty(count)
    _kernels().write_gates(ops, angles, _STARTS, *_TABLE, *out)
    return out


def _by_numpy(
    ops: np.ndarray, angles: np.ndarray, max_memory: float, blocks: Sequence[Block] = ()
) -> tuple[np.ndarray, np.ndarray]:
    sizes, groups = _layout(ops, blocks, max_memory)
    ends = sizes.cumsum()
    _check_size(int(ends[-1]), max_memory)
    out = ops.repeat(sizes, axis=0), angles.repeat(sizes)
    for gate, starts, on in groups:
        if gate.num_gates:
            _write(out, gate, ends[starts] - gate.num_gates, on)
    return out
