"""Kraus channels as the instructions that the engine runs: gates, resets and Pauli noise.

Any channel is a unitary on its own qubits and some spare ones, which are then reset. Every rotation
in that unitary is work for each shot, so as much as possible is first split off as Pauli noise.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from quipucut.circuit import CircuitBuilder, limits
from quipucut.circuit.channels import Case, channel
from quipucut.circuit.conditions import Condition
from quipucut.circuit.kraus import MOST_QUBITS, KrausChannel, as_unitaries, orthogonal_matrices
from quipucut.circuit.program import (
    Block,
    Continuation,
    Gates,
    If,
    Instruction,
    KrausNoise,
    Noise,
    Program,
    Reset,
    Store,
    program_of,
    rewritten,
    walk,
)
from quipucut.circuit.synthesis.isometries import lower_kraus
from quipucut.circuit.synthesis.precision import ROUNDING
from quipucut.formats.noise import add_errors, errors_of_unitaries

_SPARES = 2 * MOST_QUBITS
"""A channel on n qubits needs at most 4^n matrices."""
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_PAIRS = np.einsum("pij,qkl->pqikjl", _PAULIS, _PAULIS).reshape(16, 4, 4)


def _add_damping(builder: CircuitBuilder, matrices: np.ndarray, qubit: int, spare: int) -> bool:
    """Add a one-qubit channel as damping and then Pauli noise, if it is that.

    Thermal relaxation is, at any temperature. Damping takes two rotations.
    """
    stay, fall, rise, keep = matrices.reshape(-1, 4).T
    coherence, swapped = np.vdot(keep, stay), np.vdot(rise, fall)
    mixed = [np.vdot(kept, moved) for kept in (stay, keep) for moved in (fall, rise)]
    down, up = float(np.vdot(fall, fall).real), float(np.vdot(rise, rise).real)
    if np.abs([*mixed, coherence.imag, swapped.imag]).max() > ROUNDING or down + up > 1 + ROUNDING:
        return False
    flips = min(down, up)
    decay = min(abs(down - up) / (1 - 2 * flips), 1.0) if flips < 0.5 else 0.0
    # Damping shrinks X and Y by √(1 − γ), and the Pauli noise must do the rest.
    shrunk = math.sqrt(1 - decay)
    if abs(coherence) + abs(swapped) > shrunk + ROUNDING:
        return False
    bias, kept = (part.real / (shrunk or 1) for part in (swapped, coherence))
    chances = np.array([flips + bias, flips - bias, 1 - flips - kept]) / 2
    if chances.min() < -ROUNDING or chances.sum() > 1:
        return False
    chances[2] *= chances[2] > ROUNDING
    if up > down:
        builder.x(qubit)
    builder.cry(2 * math.atan2(math.sqrt(decay), shrunk), qubit, spare).cx(spare, qubit).reset(
        spare
    )
    if up > down:
        builder.x(qubit)
    builder.noise(channel(1, map(Case, np.maximum(chances, 0).tolist(), "XYZ")), [qubit])
    return True


def _matrices_of(transfer: np.ndarray) -> np.ndarray | None:
    """The Kraus matrices of a one-qubit map on I, X, Y and Z, if it is a channel."""
    choi = np.einsum("pq,pij,qlk->ikjl", transfer, _PAULIS, _PAULIS).reshape(4, 4) / 2
    weights, vectors = np.linalg.eigh(choi)
    if weights[0] < -10 * ROUNDING:
        return None
    real = weights > ROUNDING
    return (vectors[:, real] * np.sqrt(weights[real])).T.reshape(-1, 2, 2)


def _add_product(builder: CircuitBuilder, matrices: np.ndarray, spares: Sequence[int]) -> bool:
    """Add a two-qubit channel as one on each qubit, before or after depolarising, if it is that.

    A device's gates have such errors. Depolarising shrinks P⊗I, I⊗Q and P⊗Q by one factor, which
    the product of the first two has twice and the last only once.
    """
    images = np.einsum("kij,qjl,kml->qim", matrices, _PAIRS, matrices.conj(), optimize=True)
    transfer = np.einsum("pij,qji->pq", _PAIRS, images).real / 4
    table = transfer.reshape(4, 4, 4, 4)
    joint = table[1:, 1:, 1:, 1:]
    apart = np.einsum("pr,qs->pqrs", table[1:, 0, 1:, 0], table[0, 1:, 0, 1:])
    shrinks = float(np.vdot(joint, apart) / np.vdot(joint, joint)) if joint.any() else 1.0
    shrinks = shrinks if 0 < shrinks < 1 - ROUNDING else 1.0
    undo = np.append(1.0, np.full(15, 1 / shrinks))
    for comes_first, rest in ((True, transfer * undo), (False, undo[:, None] * transfer)):
        low, high = rest[:4, :4], rest[::4, ::4]
        factors = [one for one in map(_matrices_of, (low, high)) if one is not None]
        if len(factors) == 2 and np.abs(np.kron(high, low) - rest).max() < 10 * ROUNDING:
            chance = 15 / 16 * (1 - shrinks)
            builder.depolarize(chance * comes_first, 0, 1)
            for qubit, factor in enumerate(factors):
                _add_channel(builder, factor, [qubit], spares)
            builder.depolarize(chance * (not comes_first), 0, 1)
            return True
    return False


def _add_channel(
    builder: CircuitBuilder, matrices: np.ndarray, qubits: Sequence[int], spares: Sequence[int]
) -> None:
    if len(qubits) == 1 and _add_damping(builder, matrices, qubits[0], spares[0]):
        return
    if (cases := as_unitaries(matrices)) is not None:
        add_errors(builder, errors_of_unitaries(cases), qubits)
    elif len(qubits) == 1 or not _add_product(builder, matrices, spares):
        matrices = orthogonal_matrices(matrices)
        used = spares[: (len(matrices) - 1).bit_length()]
        lower_kraus(builder.tape_for(qubits), matrices, qubits, used)
        for spare in used:
            builder.reset(spare)


@lru_cache(maxsize=4096)
def _instructions(errors: KrausChannel) -> Block:
    """On the channel's own qubits, numbered from 0, and then on the spare ones."""
    width = errors.num_qubits
    builder = CircuitBuilder(width + _SPARES)
    _add_channel(builder, errors.matrices, range(width), range(width, width + _SPARES))
    return program_of(builder.build()).body


def _moved(places: Sequence[int], one: Instruction) -> Instruction:
    """With qubit i at `places[i]`, and with scratch bits beyond any that a program can have."""

    def bits(own: Sequence[int]) -> tuple[int, ...]:
        return tuple(bit - limits.MAX_CLASSICAL_BITS for bit in own)

    match one:
        case Gates(ops, angles):
            moved = ops.copy()
            moved[:, 1:] = np.array(places)[ops[:, 1:]]
            return Gates(moved, angles)
        case Reset(qubit):
            return Reset(places[qubit])
        case Noise(errors, qubits, flipped):
            return Noise(errors, tuple(places[qubit] for qubit in qubits), bits(flipped))
        case Store(bit, condition):
            return Store(bits([bit])[0], condition)
    assert isinstance(one, If)
    condition = Condition(bits(one.condition.bits), one.condition.test)
    return If(condition, tuple(_moved(places, inner) for inner in one.then))


def dilated(program: Program) -> Program:
    """An equal program with spare qubits and no `KrausNoise`, or the same one if it has none."""
    # What a Continuation goes on to do is not known yet.
    if not any(type(one) in (KrausNoise, Continuation) for one in walk(program.body)):
        return program
    total = program.num_qubits + _SPARES
    spares, known = range(program.num_qubits, total), dict[KrausNoise, Block]()

    def dilate(one: Instruction) -> Block:
        if not isinstance(one, KrausNoise):
            return (one,)
        if one not in known:
            move = partial(_moved, [*one.qubits, *spares])
            known[one] = tuple(map(move, _instructions(one.channel)))
        return known[one]

    return replace(program, num_qubits=total, body=rewritten(dilate, program.body))
