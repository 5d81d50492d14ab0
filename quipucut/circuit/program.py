"""A circuit with measurements, feedback or noise. No unitary method ever sees one.

Classical bits start at 0. Those numbered below zero are scratch bits, which no result shows.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit.channels import Channel, channel
from quipucut.circuit.circuit import Circuit, note_resets
from quipucut.circuit.conditions import Condition
from quipucut.circuit.kraus import KrausChannel, scaled
from quipucut.errors import InputError
from quipucut.runtime.keywords import positive

DEFAULT_MAX_ROUNDS = 1000


class Gates(NamedTuple):
    """A run of unitary gates, in the arrays that a Circuit uses."""

    ops: np.ndarray
    angles: np.ndarray
    global_phase: float = 0.0


class Measure(NamedTuple):
    """`bit` becomes 1 for the -1 eigenvalue of the product of `axes`, or if `inverted` for +1."""

    axes: str
    qubits: tuple[int, ...]
    bit: int
    inverted: bool = False


class Reset(NamedTuple):
    qubit: int


class Noise(NamedTuple):
    """The channel acts independently on each group of as many qubits and bits as it takes.

    `line` is that of the text which it was read from, or 0.
    """

    channel: Channel
    qubits: tuple[int, ...]
    bits: tuple[int, ...] = ()
    line: int = 0

    @property
    def num_sites(self) -> int:
        width = self.channel.num_qubits
        return len(self.qubits) // width if width else len(self.bits) // self.channel.num_bits


class KrausNoise(NamedTuple):
    """A channel that is not Pauli noise. `qubits[0]` is the lowest bit of its matrices' index."""

    channel: KrausChannel
    qubits: tuple[int, ...]


class Store(NamedTuple):
    bit: int
    condition: Condition


class Detector(NamedTuple):
    bits: tuple[int, ...]


class Observable(NamedTuple):
    """Adds to an observable the parity of `bits`, and the sign that a Pauli product has here."""

    number: int
    bits: tuple[int, ...]
    axes: str = ""
    qubits: tuple[int, ...] = ()


class Probe(NamedTuple):
    """Notes the expectation value that a Pauli product has here, and leaves the state as it is."""

    number: int
    axes: str
    qubits: tuple[int, ...]
    inverted: bool = False


class If(NamedTuple):
    condition: Condition
    then: "Block"
    otherwise: "Block" = ()


class Loop(NamedTuple):
    """Repeats its body until a `Leave`."""

    body: "Block"


class Leave(NamedTuple):
    """Breaks out of a given number of the loops around it."""

    loops: int = 1


class Continuation(NamedTuple):
    """Runs `resume(number)`, for the number that `bits` spell, lowest first.

    This is for classical code that the other instructions cannot express. `resume` is called when
    a shot first needs it, and may raise an InputError. `rounds` is the most that any loop in that
    code has made so far.
    """

    bits: tuple[int, ...]
    resume: Callable[[int], "Block"]
    rounds: int = 0


Instruction = (
    Gates
    | Measure
    | Reset
    | Noise
    | KrausNoise
    | Store
    | Detector
    | Observable
    | Probe
    | If
    | Loop
    | Leave
    | Continuation
)
Block = tuple[Instruction, ...]


def walk(block: Block) -> Iterator[Instruction]:
    """Each instruction once, in the order written. A `Continuation` is not entered."""
    for instruction in block:
        yield instruction
        if isinstance(instruction, If):
            yield from walk(instruction.then + instruction.otherwise)
        elif isinstance(instruction, Loop):
            yield from walk(instruction.body)


def rewritten(change: Callable[[Instruction], Block], block: Block) -> Block:
    """With each instruction that holds no others replaced by `change` of it, at any depth."""

    def rewrite(instruction: Instruction) -> Block:
        match instruction:
            case If(condition, then, otherwise):
                return (If(condition, rewritten(change, then), rewritten(change, otherwise)),)
            case Loop(body):
                return (Loop(rewritten(change, body)),)
            case Continuation(_, resume):
                return (instruction._replace(resume=partial(_resume_rewritten, change, resume)),)
        return change(instruction)

    return tuple(chain.from_iterable(map(rewrite, block)))


def _resume_rewritten(
    change: Callable[[Instruction], Block], resume: Callable[[int], Block], number: int
) -> Block:
    return rewritten(change, resume(number))


def _scaled(factor: float, known: dict[Channel, Channel], one: Instruction) -> Block:
    if not isinstance(one, Noise | KrausNoise):
        return (one,)
    if not factor:
        return ()
    if isinstance(one, KrausNoise):
        if isinstance(new := scaled(one.channel, factor), KrausChannel):
            return (KrausNoise(new, one.qubits),)
        return (Noise(new, one.qubits),) if new.cases else ()
    if (old := one.channel) not in known:
        cases = [case._replace(probability=case.probability * factor) for case in old.cases]
        known[old] = channel(old.num_qubits, cases, old.num_bits)
    return (one._replace(channel=known[old]),)


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    """A circuit with mid-circuit measurements, resets, classical control or noise.

    `quipucut.load`, `quipucut.loads` and `CircuitBuilder.build` return one in place of a Circuit.

    Attributes:
        num_qubits: The number of qubits, idle ones included.
        num_bits: The number of classical bits. For Stim, it is the length of the record.
        body: The instructions, in order.
        num_detectors: The number of detectors, each a parity of classical bits.
        num_observables: The number of logical observables.
        labels: The Cirq qubit that each qubit came from. Empty for any other source.
    """

    num_qubits: int
    num_bits: int
    body: Block
    num_detectors: int = 0
    num_observables: int = 0
    labels: tuple[Any, ...] = ()

    @property
    def num_gates(self) -> int:
        """The number of elementary gates. Those in a branch or a loop count once."""
        return sum(len(one.angles) for one in walk(self.body) if isinstance(one, Gates))

    @property
    def num_rotations(self) -> int:
        """How many of those gates are not Clifford."""
        gates = (one for one in walk(self.body) if isinstance(one, Gates))
        return sum(int(np.count_nonzero(one.angles)) for one in gates)

    @property
    def num_probes(self) -> int:
        """The number of expectation values that each shot notes, as Clifft's `EXP_VAL` does."""
        return sum(type(one) is Probe for one in self.body)

    def features(self) -> list[str]:
        """What makes this a Program and not a Circuit, in words for a message."""
        kinds = set(map(type, walk(self.body)))
        named = ["noise"] * bool(kinds & {Noise, KrausNoise}) + ["resets"] * (Reset in kinds)
        named += ["classical control"] * bool(kinds & {If, Loop, Continuation, Store})
        return named or ["mid-circuit or Pauli-product measurements"]

    def scale_noise(self, factor: float) -> "Program":
        """The same circuit with the probability of every error multiplied. 0 removes the noise."""
        factor = 0.0 if factor == 0 else positive("the scale of the noise", factor)
        try:
            return replace(self, body=rewritten(partial(_scaled, factor, {}), self.body))
        except InputError as error:
            raise InputError(f"the noise cannot be scaled by {factor:g}: {error}") from None

    def __repr__(self) -> str:
        return (
            f"<Program: {self.num_qubits} qubits, {self.num_gates} gates, "
            f"{self.num_rotations} not Clifford, {self.num_bits} bits, "
            f"{self.num_detectors} detectors>"
        )


class AnnotatedCircuit(Circuit):
    """A unitary circuit with probes, or with detectors or observables on its final measurements."""

    __slots__ = ("program",)
    program: Program

    def __init__(self, circuit: Circuit, program: Program) -> None:
        details = circuit.global_phase, circuit.measured, circuit.labels
        super().__init__(circuit.num_qubits, *circuit.packed, *details, copy=False)  # type: ignore[arg-type]
        object.__setattr__(self, "program", program)
        note_resets(self, circuit.reset_qubits)

    def without_parities(self) -> Circuit:
        return self.with_measured(self.measured)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return AnnotatedCircuit, (self.without_parities(), self.program)


def as_unitary(circuit: Circuit | Program) -> Circuit:
    if isinstance(circuit, Program):
        raise InputError(
            f"this needs a unitary circuit, and this one has {' and '.join(circuit.features())}; "
            "use run or sample for its shots, count or rates for its error rate, or amplitude "
            "with record (--record) for one of its branches"
        )
    return circuit


def program_of(circuit: Circuit | Program, max_memory: float = math.inf) -> Program:
    """A program has only elementary gates, and `max_memory` limits their lowering."""
    if isinstance(circuit, Program):
        return circuit
    if isinstance(circuit, AnnotatedCircuit):
        return circuit.program
    if circuit.num_slots:
        raise InputError("a leaf of a cut cannot be run")
    circuit = circuit.lowered(max_memory)
    ending = [Measure("Z", (at,), bit) for bit, at in enumerate(circuit.measured) if at >= 0]
    body: Block = Gates(*circuit.packed, circuit.global_phase), *ending
    return Program(circuit.num_qubits, len(circuit.measured), body, labels=circuit.labels)
