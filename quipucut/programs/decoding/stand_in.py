"""A program's Clifford stand-in, as lines of a Stim circuit.

A form's symbols are here the places in Stim's record of measurements, whose first result is the
constant 1. Noise that flips a classical bit flips a spare qubit, which is then measured.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from quipucut.circuit.channels import Case, Channel, bit_flip, pauli_strings
from quipucut.circuit.dynamic import READOUT
from quipucut.circuit.program import (
    Block,
    Continuation,
    Detector,
    Gates,
    If,
    KrausNoise,
    Leave,
    Loop,
    Measure,
    Noise,
    Observable,
    Program,
    Reset,
    Store,
)
from quipucut.errors import UnsupportedError
from quipucut.programs.decoding.twirling import twirled
from quipucut.programs.forms import Facts, Forms, is_constant
from quipucut.programs.stream import ONE, Form, Stream
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.memory import check_room

_LINE_BYTES = 1000
"""A line, its text, and its errors in Stim's model."""


class Line(NamedTuple):
    """One instruction on one group of targets.

    Attributes:
        name: Stim's, with its arguments. "FEEDBACK" is Pauli gates under a parity of results.
        axes: The Pauli on each of the qubits, where the instruction takes those.
        records: The results that it reads, or for a measurement the one that it writes.
        parity: The number of a detector, or that of an observable after all the detectors.
    """

    name: str
    qubits: tuple[int, ...] = ()
    axes: str = ""
    records: tuple[int, ...] = ()
    parity: int = -1


def _unsupported(what: str) -> UnsupportedError:
    return UnsupportedError(
        f"a detector error model cannot describe {what}; it takes circuits whose only feedback "
        "is Pauli gates on a parity of results"
    )


@lru_cache(maxsize=256)
def stim_name(noise: Channel) -> str | None:
    """Stim's instruction for a channel, with a qubit for each bit, unless that is too wide.

    >>> stim_name(bit_flip(0.125))
    'X_ERROR(0.125)'
    """
    width = noise.num_qubits + noise.num_bits
    if width > 2:
        return None
    chances = dict.fromkeys(pauli_strings(width), 0.0)
    for case in noise.cases:
        chances[_letters(case, noise)] += case.probability
    total = sum(chances.values())
    if width == 1 and len(noise.cases) == 1:
        return f"{_letters(noise.cases[0], noise)}_ERROR({total:.15g})"
    if len(set(chances.values())) == 1 and total < 1 - 4.0**-width:
        return f"DEPOLARIZE{width}({total:.15g})"
    return f"PAULI_CHANNEL_{width}({', '.join(f'{chance:.15g}' for chance in chances.values())})"


def _letters(case: Case, noise: Channel) -> str:
    return case.letters + "".join("IX"[case.flips >> bit & 1] for bit in range(noise.num_bits))


class StandIn:
    """Attributes:
    weakest: The smallest probability of any error, or 1 if there is none.
    """

    def __init__(self, program: Program, memory: float) -> None:
        self.num_detectors, self.num_observables = program.num_detectors, program.num_observables
        self.lines: list[Line] = []
        self.weakest = 1.0
        self._spare, self._memory = program.num_qubits, memory
        self._forms = Forms(Stream(), Facts())
        self._results, self._detectors = 1, 0
        self._faults: dict[int, float] = {}
        """The results that only noise sets, each with the chance of that."""
        self._add_block(program.body)

    def _measure(self, axes: str, qubits: tuple[int, ...]) -> Form:
        self.lines.append(Line("MPP", qubits, axes, (self._results,)))
        self._results += 1
        return frozenset([self._results - 1])

    def _add_channel(self, noise: Channel, qubits: tuple[int, ...], bits: tuple[int, ...]) -> None:
        if not noise.cases:
            return
        self.weakest = min(self.weakest, min(noise.cases).probability)
        spares = tuple(range(self._spare, self._spare + len(bits)))
        if name := stim_name(noise):
            self.lines.append(Line(name, qubits + spares))
        else:
            left, name = 1.0, "E"
            for case in noise.cases:
                chance = case.probability / max(left, case.probability)
                self.lines.append(
                    Line(f"{name}({chance!r})", qubits + spares, _letters(case, noise))
                )
                left, name = left - case.probability, "ELSE_CORRELATED_ERROR"
        for spare, bit in zip(spares, bits, strict=True):
            self._faults[self._results] = sum(case.probability for case in noise.cases)
            self._forms.write(bit, self._forms.read(bit) ^ self._measure("Z", (spare,)))
            self.lines.append(Line("R", (spare,)))

    def _add_noise(self, one: Noise | KrausNoise, scale: float = 1.0) -> None:
        if isinstance(one, KrausNoise):
            one = Noise(one.channel.twirled(), one.qubits)
        width, num_bits, cases = noise = one.channel
        if scale != 1:
            cases = tuple(case._replace(probability=scale * case.probability) for case in cases)
            noise = noise._replace(cases=cases)
        for site in range(one.num_sites):
            qubits = one.qubits[site * width : (site + 1) * width]
            self._add_channel(noise, qubits, one.bits[site * num_bits : (site + 1) * num_bits])

    def _add_gates(self, block: Gates) -> None:
        for action, qubits in twirled(block):
            if isinstance(action, str):
                self.lines.append(Line(action, qubits))
            else:
                self._add_channel(action, qubits, ())

    def _store(self, one: Store) -> None:
        if one.condition.test == READOUT:
            # An error that depends on the result becomes its mean over both results.
            misreads = self._forms.parity(one.condition.bits[1:])
            self._add_channel(
                bit_flip(sum(self._faults[at] for at in misreads) / 2), (), (one.bit,)
            )
        elif (form := self._forms.of(one.condition)) is not None:
            self._forms.write(one.bit, form)
        else:
            raise _unsupported("a bit that is no parity of results")

    def _add_branch(self, block: Block, form: Form) -> None:
        """A block that runs where `form` is 1."""
        if is_constant(form):
            self._add_block(block if form else ())
            return
        for one in block:
            if isinstance(one, Noise | KrausNoise):
                # Faults are rare, and any other result is taken for a fair coin.
                self._add_noise(one, float(0 in form) if all(map(self._is_rare, form)) else 0.5)
                continue
            if not isinstance(one, Gates):
                raise _unsupported("measurements or classical code under a condition")
            for action, qubits in twirled(one):
                if one.angles.any() or action not in ("X", "Y", "Z"):
                    raise _unsupported("gates other than X, Y and Z under a condition")
                self.lines.append(Line("FEEDBACK", qubits, str(action), tuple(form)))

    def _is_rare(self, symbol: int) -> bool:
        return symbol == 0 or symbol in self._faults

    def _add_parity(
        self, number: int, bits: Iterable[int], qubits: tuple[int, ...] = (), axes: str = ""
    ) -> None:
        name = f"OBSERVABLE_INCLUDE({number - self.num_detectors})"
        name = "DETECTOR" if number < self.num_detectors else name
        self.lines.append(Line(name, qubits, axes, tuple(self._forms.parity(bits)), number))

    def _add_block(self, block: Block) -> None:
        for one in block:
            check_deadline()
            check_room(_LINE_BYTES * len(self.lines), self._memory, "the error model")
            match one:
                case Gates():
                    self._add_gates(one)
                case Measure(axes, qubits, bit, inverted):
                    result = self._measure(axes, qubits)
                    self._forms.write(bit, result | ONE if inverted else result)
                case Reset(qubit):
                    self.lines.append(Line("R", (qubit,)))
                case Noise() | KrausNoise():
                    self._add_noise(one)
                case Store():
                    self._store(one)
                case Detector(bits):
                    self._add_parity(self._detectors, bits)
                    self._detectors += 1
                case Observable(number, bits, axes, qubits):
                    self._add_parity(self.num_detectors + number, bits, qubits, axes)
                case If(condition, then, otherwise):
                    if (form := self._forms.of(condition)) is None:
                        raise _unsupported("a condition that is no parity")
                    self._add_branch(then, form)
                    self._add_branch(otherwise, form ^ ONE)
                case Loop() | Leave() | Continuation():
                    raise _unsupported("a loop whose rounds depend on results")


def stim_text(lines: Iterable[Line]) -> str:
    text, results = ["MPAD 1"], 1
    for name, qubits, axes, records, _ in lines:
        paulis = [f"{axis}{qubits[at]}" for at, axis in enumerate(axes) if axis != "I"]
        lookbacks = [f"rec[{record - results}]" for record in records]
        if name == "MPP":
            text.append(f"MPP {'*'.join(paulis)}" if paulis else "MPAD 0")
            results += 1
        elif name == "FEEDBACK":
            text += (f"C{axes} {lookback} {qubits[0]}" for lookback in lookbacks)
        else:
            text.append(" ".join([name, *lookbacks, *(paulis if axes else map(str, qubits))]))
    return "\n".join(text)
