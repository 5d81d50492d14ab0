"""The powers and the controlled forms of a block of gates, global phase included."""

import math
import sys
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from quipucut.circuit import gates, limits
from quipucut.circuit.circuit import Circuit, WholeCircuit, derived
from quipucut.circuit.named import NamedGates
from quipucut.circuit.synthesis.controls import (
    control_one,
    lower_with_controls,
    phase_if_all,
    self_cancelling,
)
from quipucut.circuit.synthesis.expansion import THREE_QUBIT_GATES, Block
from quipucut.circuit.synthesis.matrices import diagonalise, matrix_of, phase_between, rounded
from quipucut.circuit.synthesis.precision import SMALL, without_rounding
from quipucut.circuit.tape import Tape, add_turns, lower_rows
from quipucut.circuit.whole import CONTROL, OPEN_CONTROL, Whole
from quipucut.errors import InputError
from quipucut.runtime.deadline import check_deadline

# As in Qiskit, an eigenvalue this near to -1, from either side, is e^(iπ).
_BRANCH_CUT = 1e-12


def repeated(block: Circuit, times: int) -> Circuit:
    """A whole power, which may be negative."""
    limits.check_gates(abs(times) * max(len(block.whole.angles), 1))
    if times < 0:
        block, times = block.inverse(), -times
    ops, angles, phase = block.whole
    numerator, denominator = phase.as_integer_ratio()
    phase = add_turns(numerator * times % (2 * denominator) / denominator, 0.0)
    whole = Whole(np.tile(ops, (times, 1)), np.tile(angles, times), phase)
    if block.has_whole_gates and times:
        return derived(block, partial(repeated, times=times), block.num_qubits, whole)
    return Circuit(block.num_qubits, *whole, copy=False)


def _principal(turns: Any) -> Any:
    return turns - 2 * np.ceil((turns - 1 - _BRANCH_CUT) / 2)


def _scaled(block: Circuit, exponent: float) -> Circuit | None:
    """(C·D·C†)^p = C·D^p·C†, for a Clifford C and phases D too small to reach the branch cut."""
    ops, angles = block.ops.tolist(), block.angles.tolist()
    total = sum(map(abs, angles)) + abs(block.global_phase)
    if total >= 1 - _BRANCH_CUT:
        return None
    if len(self_cancelling(ops, angles)) + block.num_rotations < len(ops):
        return None
    # Phases commute if no other gate parts them, and very small ones do to within rounding.
    turned: set[int] = set()
    closed = False
    for (_, *qubits), turns in zip(ops, angles, strict=True):
        if turns and closed and total**2 > sys.float_info.epsilon:
            return None
        if turns:
            turned.update(qubits)
        else:
            closed = closed or not turned.isdisjoint(qubits)
    tape = Tape()
    tape.global_phase(block.global_phase * exponent)
    for (kind, first, second), turns in zip(ops, angles, strict=True):
        if turns:
            phase_if_all(tape, turns * exponent, list(dict.fromkeys((first, second))))
        else:
            tape.gate(kind, first, second)
    return tape.circuit(block.num_qubits)


def power(block: Circuit, exponent: float) -> Circuit:
    """Any real power. A fraction multiplies the eigenvalues' arguments, taken in (-π, π]."""
    if not math.isfinite(exponent):
        raise InputError(f"the power {exponent} is not finite")
    if float(exponent).is_integer():
        return repeated(block, int(exponent))
    if scaled := _scaled(block, exponent):
        return scaled
    width = block.num_qubits
    limits.check_limit(width, limits.MAX_MATRIX_QUBITS, "qubits in a fractional power")
    matrix = without_rounding(matrix_of(block))
    if width == 1:
        polar, azimuth, common, gap = diagonalise(matrix)
        first = float(_principal(common))
        gap -= 2 * round((first + gap - _principal(first + gap)) / 2)
        tape = Tape()
        control_one(tape, (polar, azimuth, first * exponent, gap * exponent), [], 0)
        return tape.circuit(1)
    from scipy.linalg import schur

    triangle, basis = schur(matrix, output="complex")
    turns = _principal(np.angle(np.diag(triangle)) / math.pi) * exponent
    matrix = (basis * np.exp(1j * math.pi * turns)) @ basis.conj().T
    return NamedGates(width).unitary(rounded(matrix), range(width)).build()


@lru_cache(maxsize=256)
def _controlled(block: Circuit, values: tuple[int, ...]) -> Circuit:
    count, (ops, angles, phase) = len(values), block.whole
    lower = partial(lower_with_controls, values=values)
    if count + block.num_qubits < 3 or not (len(ops) or (count > 2 and add_turns(phase, 0.0))):
        return lower(block.lowered())
    limits.check_gates((count + 1) * len(ops))
    whole = Whole(ops, angles, 0.0).controlled(values)
    if add_turns(phase, 0.0):
        # Under controls, a global phase is a phase gate on the last of them.
        tape, last = Tape(), count - 1
        for _ in range(not values[last]):
            tape.single(gates.X, last)
        for control in range(last):
            tape.single(CONTROL if values[control] else OPEN_CONTROL, control)
        tape.phase(phase, last)
        for _ in range(not values[last]):
            tape.single(gates.X, last)
        tape.append(whole.ops, whole.angles, ())
        whole = Whole(*tape.rows(), 0.0)
    return derived(block, lower, count + block.num_qubits, whole)


def controlled(block: Circuit, values: Sequence[int]) -> Circuit:
    """`block` on the last qubits, controlled on the first qubits having these `values`."""
    limits.check_limit(len(values), limits.MAX_CONTROLS, "controls on one gate")
    if not values:
        return block
    # A circuit hashes by identity. Only a single gate is small enough to keep for the next use.
    make = _controlled if len(block.whole.angles) == 1 else _controlled.__wrapped__
    return make(block, tuple(values))


@lru_cache(maxsize=256)
def _one_gate(kind: int, turns: float) -> Circuit:
    second = int(kind >= gates.CX)
    return Circuit(second + 1, np.array([kind, 0, second]), np.array([turns]))


def _lower_alone(
    num_qubits: int, whole: Whole, phases: Sequence[float], max_memory: float
) -> Circuit:
    (ops, angles, _), starts = whole, whole.starts()
    sizes, kinds = np.diff(starts), ops[:, 0]
    usual = (sizes == 2) & (kinds[starts[:-1]] == CONTROL)
    usual &= np.isin(kinds[starts[1:] - 1], list(THREE_QUBIT_GATES))
    blocks: dict[int, Block] = {}
    others = np.flatnonzero((sizes > 1) & ~usual)
    for start, size in zip(starts[others].tolist(), sizes[others].tolist(), strict=True):
        check_deadline()
        *prefixes, (kind, *targets) = ops[start : start + size].tolist()
        values = tuple(int(row[0] == CONTROL) for row in prefixes)
        gate = _controlled(_one_gate(kind, float(angles[start + size - 1])), values)
        qubits = [row[1] for row in prefixes] + list(dict.fromkeys(targets))
        blocks[len(blocks)] = Block(start, start + size, gate, qubits)
    return lower_rows(num_qubits, whole, [0.0] * len(blocks) + list(phases), blocks, max_memory)


def of_whole(
    num_qubits: int,
    whole: Whole,
    measured: Sequence[int] = (),
    labels: Sequence[Any] = (),
    phases: Any = None,
) -> Circuit:
    """The circuit of these rows, which takes the arrays over. Each gate is lowered by itself.

    `phases` may list the terms of the global phase, so that the lowered one is rounded only once.
    """
    if not np.count_nonzero(whole.ops[:, 0] >= CONTROL):
        return Circuit(num_qubits, *whole, measured, labels, copy=False)
    whole = Whole(np.ascontiguousarray(whole.ops, np.int32), *whole[1:])
    if whole.has_only_three_qubit_gates():
        lowering = partial(lower_rows, num_qubits, whole, (), {})
        return WholeCircuit(num_qubits, whole, lowering, 0, measured, labels)
    terms = [whole.global_phase] if phases is None else phases
    lowering = partial(_lower_alone, num_qubits, whole, terms)
    return WholeCircuit(num_qubits, whole, lowering, 1, measured, labels)


def with_matrix(block: Circuit | None, matrix: np.ndarray) -> Circuit:
    """A library's decomposition of a gate, mended to have the gate's own matrix.

    Most lack only the global phase. One that differs in more, or loses small entries, is replaced.
    """
    width = len(matrix).bit_length() - 1
    builder, sizes = NamedGates(width), np.abs(without_rounding(matrix))
    if block is not None and sizes[sizes > 0].min() >= SMALL:
        turns = phase_between(matrix, matrix_of(block))
        if turns is not None:
            return builder.compose(block).phase(math.pi * turns).build()
    return builder.unitary(matrix, range(width)).build()
