"""Matching the qubits of two circuits, one of which a compiler may have laid out and routed."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from quipucut.circuit.angles import total_turns
from quipucut.circuit.circuit import Circuit, note_resets
from quipucut.circuit.modifiers import of_whole
from quipucut.circuit.whole import Whole
from quipucut.errors import InputError
from quipucut.formats.reading import with_bit_names
from quipucut.methods.options import Options
from quipucut.passes.cancelling.blocks import swaps_to
from quipucut.reductions.equivalence.permutations import Draw, by_shots, by_tableau
from quipucut.reductions.equivalence.remainder import OPEN, Remainder, between, shortest_remainder


def checked_qubits(name: str, given: Any, width: int, ordered: bool = True) -> list[int]:
    """A keyword's list of distinct qubits."""
    listed = isinstance(given, Iterable) and not isinstance(given, str | bytes | dict)
    listed &= not (ordered and isinstance(given, Set))
    qubits = list(given) if listed else []
    if not listed or not all(isinstance(q, Integral) and not isinstance(q, bool) for q in qubits):
        raise InputError(f"{name} must be a list of qubit numbers, not {given!r}")
    if stray := [qubit for qubit in qubits if not 0 <= qubit < width]:
        raise InputError(f"{name} has qubit {stray[0]}, but the qubits are 0 to {width - 1}")
    if len(set(qubits)) < len(qubits):
        raise InputError(f"{name} names a qubit twice")
    return [int(qubit) for qubit in qubits]


@dataclass(frozen=True)
class Placed:
    """A circuit on which logical qubit i starts as `inputs[i]` and ends as `outputs[i]`.

    Its other qubits are ancillas. `known` says that the layout came with the circuit.
    """

    circuit: Circuit
    inputs: list[int]
    outputs: list[int]
    known: bool = False
    bit_names: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Any, name: str) -> "Placed":
        try:
            circuit, names = with_bit_names(source)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if (layout := getattr(source, "layout", None)) is None:
            return cls(circuit, qubits := list(range(circuit.num_qubits)), qubits, False, names)
        inputs = layout.initial_index_layout(filter_ancillas=True)
        return cls(circuit, inputs, layout.final_index_layout(filter_ancillas=True), True)

    def reset_inputs(self) -> set[int]:
        """The logical qubits that it resets or prepares, so that their input is lost."""
        return set(np.flatnonzero(np.isin(self.inputs, self.circuit.reset_qubits)).tolist())

    def wires(self) -> list[int]:
        """Its qubits in the miter's order: the logical ones, and then the ancillas that it uses."""
        used = np.zeros(self.circuit.num_qubits, bool)
        used[self.circuit.whole.ops[:, 1:]] = used[self.outputs] = True
        used[self.inputs] = False
        return self.inputs + np.flatnonzero(used).tolist()

    def in_logical_order(self) -> Circuit:
        """The circuit in which logical qubit i starts and ends as qubit i."""
        circuit, wires = self.circuit, self.wires()
        numbers = np.zeros(circuit.num_qubits, np.int32)
        numbers[wires] = np.arange(len(wires))
        ops = numbers.take(circuit.whole.ops, mode="clip")
        ops[:, 0] = circuit.whole.ops[:, 0]
        ends = numbers[self.outputs].tolist()
        swaps = swaps_to(ends + sorted(set(range(len(wires))) - set(ends)))
        return between(of_whole(len(wires), circuit.whole._replace(ops=ops)), (), swaps)


def _by_labels(first: Placed, second: Placed) -> tuple[Placed, Placed]:
    """Cirq numbers only the qubits that a circuit uses, so each gets the other's as idle ones."""
    every = sorted({*first.circuit.labels, *second.circuit.labels})

    def widened(one: Placed) -> Placed:
        circuit = one.circuit
        own = dict.fromkeys([*circuit.labels, *every])
        numbers = {label: number for number, label in enumerate(own)}
        qubits = [numbers[label] for label in every]
        wide = of_whole(len(every), circuit.whole, circuit.measured)
        return Placed(note_resets(wide, circuit.reset_qubits), qubits, qubits, True, one.bit_names)

    return widened(first), widened(second)


def _completed(chosen: dict[int, int], usual: list[int], width: int) -> list[int]:
    """The chosen qubits, and for the rest their usual ones where those are free."""
    taken = set(chosen.values())
    chosen = {i: qubit for i, qubit in enumerate(usual) if qubit not in taken} | chosen
    spare = iter(sorted(set(range(width)) - set(chosen.values())))
    return [chosen[i] if i in chosen else next(spare) for i in range(len(usual))]


def _measured_outputs(first: Placed, second: Placed) -> dict[int, int]:
    """For each logical qubit that the first measures, what the second measures into that bit."""
    # A compiler may reorder Cirq's measurements, and so the numbers of their bits.
    named = first.bit_names and second.bit_names
    ours, theirs = (
        {
            one.bit_names[bit] if named else f"classical bit {bit}": qubit
            for bit, qubit in enumerate(one.circuit.measured)
            if qubit >= 0
        }
        for one in (first, second)
    )
    if not ours or not theirs:
        return {}
    if lone := ours.keys() ^ theirs.keys():
        raise InputError(
            f"only one of the circuits measures into {min(lone)}; "
            "give final_layout (--final-layout) to compare their gates alone"
        )
    logical = {qubit: number for number, qubit in enumerate(first.outputs)}
    links = {(logical.get(qubit), theirs[bit]) for bit, qubit in ours.items()}
    found = {number: qubit for number, qubit in links if number is not None}
    if len(set(found.values())) < len(links):
        raise InputError(
            "the measurements do not pair each qubit of one circuit with one of the other; "
            "give final_layout (--final-layout) to compare their gates alone"
        )
    return found


@dataclass(frozen=True)
class Pair:
    """Two circuits with the same logical qubits.

    Attributes:
        unplaced: The one whose outputs were read from measurements, while nothing gave its inputs.
        guessed: Whether the circuits look routed, and part of the layout is only a guess.
    """

    first: Placed
    second: Placed
    unplaced: str | None = None
    guessed: bool = False

    @classmethod
    def of(cls, a: Any, b: Any, initial_layout: Any = None, final_layout: Any = None) -> "Pair":
        first, second = Placed.of(a, "the first circuit"), Placed.of(b, "the second circuit")
        labels = first.circuit.labels, second.circuit.labels
        if initial_layout is None and final_layout is None:
            if all(labels) and labels[0] != labels[1]:
                first, second = _by_labels(first, second)
            # Measurements place the circuit that looks compiled, whichever comes first.
            if not first.known and first.circuit.num_qubits > len(second.inputs):
                turned = cls._placed(second, first, None, None)
                return cls(turned.second, turned.first, turned.unplaced and "first", turned.guessed)
        return cls._placed(first, second, initial_layout, final_layout)

    @classmethod
    def _placed(cls, first: Placed, second: Placed, initial: Any, final: Any) -> "Pair":
        count, width = min(len(first.inputs), len(second.inputs)), second.circuit.num_qubits
        inputs, outputs = second.inputs[:count], second.outputs[:count]
        if initial is not None:
            inputs = checked_qubits("initial_layout", initial, width)
            outputs = outputs if second.known else inputs
        if final is not None:
            outputs = checked_qubits("final_layout", final, width)
        for name, qubits in ("initial_layout", inputs), ("final_layout", outputs):
            if len(qubits) != count:
                raise InputError(f"{name} must list {count} qubits, but has {len(qubits)}")
        first = replace(first, inputs=first.inputs[:count], outputs=first.outputs[:count])
        measured = _measured_outputs(first, second) if final is None else {}
        read = _completed(measured, outputs, width)
        routed = bool(measured) and not second.known and (read != outputs or width > count)
        unplaced = bool(measured) and not second.known and initial is None
        guessed = routed and (unplaced or len(measured) < count)
        second = replace(second, inputs=inputs, outputs=read)
        return cls(first, second, "second" if unplaced else None, guessed)

    @property
    def num_qubits(self) -> int:
        return len(self.first.inputs)

    @property
    def ends_known(self) -> bool:
        """Whether measurements give every output."""
        return len(set(self.second.circuit.measured) - {-1}) >= self.num_qubits

    def miter(self) -> Circuit:
        """A†·B on the logical qubits, which come first, and the ancillas."""
        undoing, doing = self.first.in_logical_order().inverse(), self.second.in_logical_order()
        joined = Whole(
            np.concatenate([doing.whole.ops, undoing.whole.ops]),
            np.concatenate([doing.whole.angles, undoing.whole.angles]),
            total_turns([doing.whole.global_phase, undoing.whole.global_phase]),
        )
        return of_whole(max(doing.num_qubits, undoing.num_qubits), joined)

    def lowered(self, max_memory: float) -> "Pair":
        """In elementary gates. Each is lowered on its own, so that a gate and its copy cancel."""
        first, second = (
            replace(one, circuit=one.circuit.lowered(max_memory))
            for one in (self.first, self.second)
        )
        return replace(self, first=first, second=second)

    def with_inputs_found(self, zeros: set[int], options: Options, draw: Draw) -> "Pair":
        """Gates cancel from the outputs backwards, so a wrong initial layout leaves a permutation.

        `zeros` are logical qubits that start in |0⟩, and so may start on any spare qubit.
        """
        if self.unplaced is None:
            return self
        if self.unplaced == "first":
            turned = Pair(self.second, self.first, "second", self.guessed)
            turned = turned.with_inputs_found(zeros, options, draw)
            return Pair(turned.second, turned.first, None, turned.guessed)
        miter, wires, count = self.miter(), self.second.wires(), self.num_qubits
        exact = Remainder.of(miter, OPEN * miter.num_qubits, 0.0, options.max_memory)
        left = shortest_remainder(miter, exact, options.tolerance)
        places = by_tableau(left, count)
        if len(places) < count or left.rotations:
            free = sorted(set(range(count)) - zeros - self.first.reset_inputs())
            if drawn := by_shots(left, free, draw):
                places = drawn
            elif not self.guessed:
                return self
        starts = {number: wires[place] for number, place in places.items() if place < len(wires)}
        inputs = _completed(starts, self.second.inputs, self.second.circuit.num_qubits)
        guessed = self.guessed or inputs != self.second.inputs
        return Pair(self.first, replace(self.second, inputs=inputs), None, guessed)
