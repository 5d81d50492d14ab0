"""Programs that are a unitary circuit, and then only read it out.

Readout errors, and anything else that keeps a bit string a bit string, can be applied to shots of
the unitary circuit. Those may come from any method for such circuits, where one table would be far
too wide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.conditions import Condition, Parity
from quipucut.circuit.program import (
    Block,
    Continuation,
    Gates,
    If,
    Instruction,
    KrausNoise,
    Measure,
    Noise,
    Observable,
    Probe,
    Program,
    Reset,
    walk,
)
from quipucut.programs.stream import joined_gates

UnitarySampler = Callable[[Circuit, int, np.random.Generator], np.ndarray]
"""Gives so many shots of every qubit of a circuit."""


@dataclass(frozen=True, eq=False, repr=False)
class SplitProgram(Program):
    """Its first instruction is the *opening*, and no later one makes a superposition."""

    def opening(self) -> Circuit:
        first = self.body[0]
        assert isinstance(first, Gates)
        return Circuit(self.num_qubits, first.ops, first.angles)

    def input_bits(self) -> range:
        """The bits, after its own, in which `ending` expects a shot of the opening."""
        return range(self.num_bits, self.num_bits + self.num_qubits)

    def ending(self) -> Block:
        """The program with its opening replaced by X gates on the qubits whose input bits are 1."""
        flips = (
            If(
                Condition((bit,), Parity()),
                (Gates(np.array([[gates.X, qubit, 0]], np.int32), np.zeros(1)),),
            )
            for qubit, bit in enumerate(self.input_bits())
        )
        return *flips, *self.body[1:]


def _qubits_read(one: Instruction) -> list[int] | None:
    """The qubits on which it acts, or None if it may make or see a superposition."""
    match one:
        case Gates(ops):
            both = ops[ops[:, 0] >= gates.CX, 2]
            return None if (ops[:, 0] == gates.H).any() else [*ops[:, 1].tolist(), *both.tolist()]
        case Measure(axes, qubits):
            return None if axes.strip("Z") else list(qubits)
        case Noise(_, qubits):
            return list(qubits)
        case KrausNoise(errors, qubits):
            entries = errors.matrices != 0
            mixes = max(entries.sum(axis=1).max(), entries.sum(axis=2).max()) > 1
            return None if mixes else list(qubits)
        case Reset(qubit):
            return [qubit]
        case Observable(axes=axes):
            return None if axes else []
    return None if isinstance(one, Continuation | Probe) else []


def _divided(block: Gates, read: set[int]) -> tuple[Gates, Gates]:
    """The gates that can move before all readout so far, and the others."""
    late = np.zeros(len(block.ops), bool)
    for at, (kind, *qubits) in enumerate(block.ops.tolist() if read else ()):
        if not read.isdisjoint(qubits := qubits[: 1 + (kind >= gates.CX)]):
            late[at] = True
            read.update(qubits)
    return Gates(block.ops[~late], block.angles[~late]), Gates(block.ops[late], block.angles[late])


def _split(program: Program) -> SplitProgram | None:
    opening: list[Gates] = []
    ending: list[Instruction] = []
    read: set[int] = set()
    for one in program.body:
        if isinstance(one, Gates):
            early, one = _divided(one, read)
            opening.append(early)
        for inner in walk((one,)):
            if (qubits := _qubits_read(inner)) is None:
                return None
            read.update(qubits)
        ending.append(one)
    body = joined_gates(opening), *ending
    counts = program.num_detectors, program.num_observables
    return SplitProgram(program.num_qubits, program.num_bits, body, *counts)


_splits: WeakKeyDictionary[Program, SplitProgram | None] = WeakKeyDictionary()


def split_program(program: Program) -> SplitProgram | None:
    """The same program with all its superpositions made first, if it can be written so."""
    if program not in _splits:
        _splits[program] = _split(program)
    return _splits[program]
