"""One branch of a program as a unitary circuit.

Each outcome is copied to an ancilla, and an amplitude in which the ancillas read the record is that
of the branch: the product of its gates and projectors, not normalised.
"""

from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit import Circuit, Program, gates, limits
from quipucut.circuit.conditions import Condition
from quipucut.circuit.program import (
    Block,
    Continuation,
    Gates,
    If,
    Instruction,
    KrausNoise,
    Leave,
    Loop,
    Measure,
    Noise,
    Reset,
    Store,
    walk,
)
from quipucut.circuit.tape import Tape
from quipucut.errors import InputError
from quipucut.runtime.deadline import check_deadline

_MOST_ROUNDS = 100_000


class Branch(NamedTuple):
    """The program's qubits come first in `circuit`, and the others must read `ancillas`."""

    circuit: Circuit
    ancillas: list[int]

    def extended(self, bits: np.ndarray) -> np.ndarray:
        """Rows of the program's qubits as rows of all."""
        return np.hstack([bits, np.tile(np.array(self.ancillas, np.uint8), (len(bits), 1))])


def _qubits(instruction: Instruction) -> Any:
    match instruction:
        case Gates(ops):
            return np.unique(ops[:, 1:]).tolist()
        case Reset(qubit):
            return [qubit]
        case Measure(_, qubits):
            return qubits
    return ()


def _without_ending(block: Block) -> Block:
    """Without final measurements: those whose qubit nothing uses and whose bit nothing tests."""
    kept: list[Instruction] = []
    used: set[int] = set()
    tested: set[int] = set()
    for at in reversed(range(len(block))):
        match one := block[at]:
            case Measure("Z", (qubit,), bit) if qubit not in used and bit not in tested:
                continue
            case Store(bit) if bit not in tested:
                continue
            case Measure(bit=bit) | Store(bit=bit):
                tested.discard(bit)
        for inner in walk((one,)):
            if isinstance(inner, Continuation):
                # What a continuation will do is not known yet.
                return *block[: at + 1], *reversed(kept)
            used.update(_qubits(inner))
            if isinstance(inner, If | Store):
                tested.update(inner.condition.bits)
        kept.append(one)
    return tuple(reversed(kept))


def _refuse_noise(block: Block) -> None:
    if any(isinstance(one, Noise | KrausNoise) for one in walk(block)):
        raise InputError(
            "a noisy circuit has no amplitudes; use run or sample for its shots, "
            "or remove the noise with scale_noise(0)"
        )


class _Unrolling:
    """Runs a program along one record of outcomes, and writes its gates to a tape."""

    def __init__(self, num_qubits: int, record: list[int]) -> None:
        self.tape, self.ancillas = Tape(), list[int]()
        self._num_qubits, self._record = num_qubits, record
        self._bits: dict[int, int] = {}
        # The value of each qubit that is sure to be in a basis state.
        self._values = dict.fromkeys(range(num_qubits), 0)

    def _number(self, bits: tuple[int, ...]) -> int:
        return sum(self._bits.get(bit, 0) << place for place, bit in enumerate(bits))

    def _holds(self, condition: Condition) -> bool:
        return bool(condition.test(self._number(condition.bits)))

    def _project(self, axes: str, qubits: tuple[int, ...], inverted: bool = False) -> int:
        """Measure with the record's next outcome."""
        if len(self.ancillas) == len(self._record):
            raise InputError(
                f"the record is too short: this branch has more than {len(self._record)} "
                "mid-circuit outcomes"
            )
        outcome, ancilla = self._record[len(self.ancillas)], self._num_qubits + len(self.ancillas)
        self.ancillas.append(outcome ^ inverted)
        for axis, qubit in zip(axes, qubits, strict=True):
            self.tape.turn_to_z(axis, qubit)
            self.tape.gate(gates.CX, qubit, ancilla)
            self.tape.turn_from_z(axis, qubit)
            if axis != "Z":
                self._values.pop(qubit, None)
        if axes == "Z":
            self._values[qubits[0]] = outcome ^ inverted
        return outcome

    def _act(self, instruction: Instruction) -> None:
        match instruction:
            case Gates(ops, angles, global_phase):
                total = len(self.tape.angles) + len(angles)
                limits.check_limit(total, limits.MAX_PACKED_GATES, "elementary gates")
                self.tape.append(ops, angles, [global_phase])
                for qubit in _qubits(instruction):
                    self._values.pop(qubit, None)
            case Measure(axes, qubits, bit, inverted):
                self._bits[bit] = self._project(axes, qubits, inverted) if axes else inverted
            case Reset(qubit):
                if qubit not in self._values:
                    self._project("Z", (qubit,))
                if self._values[qubit]:
                    self.tape.single(gates.X, qubit)
                self._values[qubit] = 0
            case Store(bit, condition):
                self._bits[bit] = self._holds(condition)

    def _run(self, instruction: Instruction) -> int:
        """Returns the number of loops that are being left."""
        match instruction:
            case If(condition, then, otherwise):
                return self._run_all(then if self._holds(condition) else otherwise)
            case Loop(body):
                for _ in range(_MOST_ROUNDS):
                    check_deadline()
                    if leaving := self._run_all(body):
                        return leaving - 1
                raise InputError(f"a loop has not ended after {_MOST_ROUNDS:,} rounds")
            case Leave(loops):
                return loops
            case Continuation():
                return self._run_all(self._resumed(instruction))
        self._act(instruction)
        return 0

    def _run_all(self, block: Block) -> int:
        return next(filter(None, map(self._run, block)), 0)

    def _resumed(self, choice: Continuation) -> Block:
        check_deadline()
        _refuse_noise(block := choice.resume(self._number(choice.bits)))
        return block

    def run(self, block: Block) -> None:
        """An outermost block. A choice that ends one gives another."""
        _refuse_noise(block)
        while block and isinstance(last := block[-1], Continuation):
            self._run_all(block[:-1])
            if last.rounds > _MOST_ROUNDS:
                raise InputError(f"a loop has not ended after {_MOST_ROUNDS:,} rounds")
            block = self._resumed(last)
        self._run_all(_without_ending(block))


def _outcomes(record: Any) -> list[int]:
    items = "".join(record.split()).replace("_", "") if isinstance(record, str) else record
    try:
        return [{"0": 0, "1": 1, 0: 0, 1: 1}[item] for item in items]
    except (KeyError, TypeError):
        raise InputError(
            f"the record must be a string such as '01' or a sequence of 0s and 1s, "
            f"not {repr(record)[:40]}"
        ) from None


def branch_of(circuit: Circuit | Program, record: Any) -> Branch:
    """The branch whose mid-circuit measurements give `record`, in the order run."""
    outcomes = _outcomes(record)
    if isinstance(circuit, Circuit):
        branch = Branch(circuit, [])
    else:
        limits.check_qubits(width := circuit.num_qubits + len(outcomes))
        unrolling = _Unrolling(circuit.num_qubits, outcomes)
        unrolling.run(circuit.body)
        branch = Branch(unrolling.tape.circuit(width), unrolling.ancillas)
    if len(branch.ancillas) < len(outcomes):
        raise InputError(
            f"the record is too long: it has {len(outcomes)} outcomes, and this branch has "
            f"{len(branch.ancillas)} before its final measurements"
        )
    return branch
