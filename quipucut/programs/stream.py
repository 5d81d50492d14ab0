"""Writing the instructions that the kernel `reading.read` takes.

A *symbol* is a bit that only a shot knows: a result, a fault or an input. Symbol 0 is always 1. A
*form* is a set of symbols, and stands for their XOR.
"""

from collections.abc import Callable, Sequence

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.channels import Channel
from quipucut.circuit.program import Gates
from quipucut.programs import layout as ly
from quipucut.programs.classical import ClassicalBits

Form = frozenset[int]
Input = Callable[[ClassicalBits, np.random.Generator | None], np.ndarray]

ZERO: Form = frozenset()
ONE: Form = frozenset([0])

_FACTORS = {"X": ly.X_FACTOR, "Z": ly.Z_FACTOR, "Y": ly.X_FACTOR + ly.Z_FACTOR}
_PAULIS = {gates.X: "X", gates.Y: "Y", gates.Z: "Z"}
_PHASES = {gates.S: 0.5, gates.SDG: -0.5, gates.CX: 1.0, gates.CZ: 1.0}


def has_cliffords(block: Gates) -> bool:
    """Whether it has any that are no Paulis, which `Stream.switch` turns into rotations."""
    return not set(block.ops[block.angles == 0, 0].tolist()) <= set(_PAULIS)


def joined_gates(blocks: Sequence[Gates]) -> Gates:
    ops = np.concatenate([np.empty((0, 3), np.int32), *(one.ops for one in blocks)])
    return Gates(ops, np.concatenate([np.empty(0), *(one.angles for one in blocks)]))


class Stream:
    """A segment's instructions as whole numbers, laid out as `layout` says."""

    def __init__(self) -> None:
        self.words: list[int] = []
        self.gates: list[Gates] = []
        self.angles: list[float] = []
        self.num_symbols = 1
        self.num_noisy_qubits = 0
        self.noise: dict[Channel, tuple[list[int], list[int]]] = {}
        """For each channel, its qubits' places among the noisy ones, and its bits' symbols."""
        self.measured: list[int] = []
        self.controls: dict[Form, list[int]] = {}
        """For each form that controls gates: its number, its uses, and the last one's time."""
        self.inputs: list[Input] = []
        self.input_symbols: list[int] = []

    @property
    def size(self) -> int:
        """An estimate of the bytes that it holds, with the forms of its records."""
        return 12 * len(self.words) + 40 * self.num_noisy_qubits + 500 * len(self.measured)

    @property
    def num_gate_qubits(self) -> int:
        """How many qubits its unconditional gates act on."""
        ops = joined_gates(self.gates).ops
        return len(np.union1d(ops[:, 1], ops[ops[:, 0] >= gates.CX, 2]))

    @property
    def has_rotations(self) -> bool:
        return bool(self.angles) or bool(joined_gates(self.gates).angles.any())

    def _symbols(self, count: int) -> range:
        self.num_symbols += count
        return range(self.num_symbols - count, self.num_symbols)

    def _add(self, kind: int, axes: str, qubits: Sequence[int], form: Form, argument: int) -> None:
        number = -1
        if form:
            control = self.controls.setdefault(form, [len(self.controls), 0, 0])
            number, control[1], control[2] = control[0], control[1] + 1, self.num_symbols
        self.words += kind, len(axes), len(form), argument, number
        for place, axis in enumerate(axes):
            self.words.append(4 * qubits[place] + _FACTORS[axis])
        self.words += form

    def add_input(self, source: Input, count: int = 1) -> range:
        symbols = self._symbols(count)
        self.inputs.append(source)
        self.input_symbols += symbols
        return symbols

    def add_gates(self, block: Gates) -> None:
        self.gates.append(block)
        self.words += ly.GATES, 0, 0, len(block.angles), -1

    def add_noise(self, channel: Channel, qubits: Sequence[int], num_bits: int) -> range:
        """Returns the symbol that flips each bit."""
        places, symbols = self.noise.setdefault(channel, ([], []))
        places += range(self.num_noisy_qubits, self.num_noisy_qubits + len(qubits))
        symbols += (flips := self._symbols(num_bits))
        self.num_noisy_qubits += len(qubits)
        self.words += ly.NOISE, len(qubits), 0, 0, -1
        self.words += qubits
        return flips

    def measure(self, axes: str, qubits: Sequence[int], kind: int = ly.MEASURE) -> Form:
        """`kind` may also be RESET, or PEEK for a sign that is read without measuring."""
        self._add(kind, axes, qubits, ZERO, self.num_symbols)
        self.measured.append(self.num_symbols)
        self.num_symbols += 1
        return frozenset((self.num_symbols - 1,))

    def feed_back(self, axes: str, qubits: Sequence[int], form: Form) -> None:
        self._add(ly.FEEDBACK, axes, qubits, form, 0)

    def _switch_rotation(self, axes: str, qubits: Sequence[int], angle: float, form: Form) -> None:
        """Half the angle, and then the other half forwards if the form is 1, or else backwards."""
        for sign in (ZERO, form ^ ONE):
            self._add(ly.ROTATE, axes, qubits, sign, len(self.angles))
            self.angles.append(angle / 2)

    def switch(self, block: Gates, form: Form) -> None:
        """Gates that act if the form is 1, up to a phase for each shot."""
        for (kind, first, second), own in zip(
            block.ops.tolist(), block.angles.tolist(), strict=True
        ):
            angle = _PHASES.get(kind, own)
            if kind in _PAULIS:
                self.feed_back(_PAULIS[kind], [first], form)
            elif kind == gates.H:
                self.feed_back("Z", [first], form)
                self._switch_rotation("Y", [first], 0.5, form)
            elif kind == gates.SWAP:
                for axis in "XYZ":
                    self._switch_rotation(2 * axis, [first, second], 0.5, form)
            elif kind < gates.CX:
                self._switch_rotation("Z", [first], angle, form)
            else:
                axis = "X" if kind == gates.CX else "Z"
                self._switch_rotation("Z", [first], angle / 2, form)
                self._switch_rotation(axis, [second], angle / 2, form)
                self._switch_rotation("Z" + axis, [first, second], -angle / 2, form)
