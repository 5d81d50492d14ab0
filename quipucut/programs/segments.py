"""A program's compiled segments. Each is compiled when a shot first comes to it."""

from collections.abc import Hashable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from quipucut.circuit.program import Continuation
from quipucut.programs.classical import ClassicalBits, Slot, kind_of
from quipucut.programs.effects import Column, Columns, Effects
from quipucut.programs.lowering import Lowering, Start, detector_slot, probe_slot
from quipucut.programs.probes import probe_signs, probe_values
from quipucut.programs.records import Derived, derivations, unpacked
from quipucut.programs.sampler import SegmentSampler, States, least_memory
from quipucut.programs.stream import Form
from quipucut.programs.tracing import StartingBasis, Trace
from quipucut.runtime.memory import check_room

_WIDEST_SWITCHED = 12
"""Beyond this width, dividing the shots costs less than conditional Clifford gates as rotations."""
_MOST_KEPT = 2048
"""Segments that are kept for later shots. Any others are compiled each time."""
KEPT_SHARE = 0.25
"""Of the memory, for the segments that are kept."""
_SEGMENT_WORK = 1 << 20
_SEGMENT_BYTES = 1 << 14


class Outputs(NamedTuple):
    """What a program is compiled to measure, besides its detectors and observables.

    Attributes:
        bits: Whether its classical bits are wanted.
        every_record: Whether to make every measurement and reset, even those that no one reads.
    """

    bits: bool
    every_record: bool


class Selection(NamedTuple):
    """Which shots are drawn and kept.

    Attributes:
        required: The parity that each post-selected detector must have, by its number.
        noisy: If false, no fault happens, and shots that loop without end are dropped.
    """

    required: tuple[tuple[int, int], ...] = ()
    noisy: bool = True


class Entrance(NamedTuple):
    """How shots come to a segment. Those with equal keys can share it, whatever their pasts."""

    start: Start
    qubits: StartingBasis
    key: Hashable


class Segment:
    """A stretch of a program that all its shots run alike, compiled.

    Attributes:
        size: An estimate of the bytes that it holds.
    """

    def __init__(
        self, lowering: Lowering, before: StartingBasis, outputs: Outputs, memory: float
    ) -> None:
        self._outputs, self._is_first = outputs, lowering.start.common is None
        while True:
            self.lowering = lowering
            hands_over = bool(lowering.end or lowering.probes)
            asked = None if hands_over or outputs.every_record else self._asked()
            compiled = partial(Trace, lowering.stream, before, self._is_first, hands_over)
            self.trace = compiled(asked, memory)
            if self.trace.width > min(
                before.rank + lowering.stream.num_gate_qubits, len(before.rows) // 2
            ):
                # Records that were put off have piled up in the table, beside the qubits.
                in_order = compiled(None, memory, reorders=False)
                self.trace = min(self.trace, in_order, key=lambda trace: trace.width)
            if not (lowering.has_switched_cliffords and self.trace.width > _WIDEST_SWITCHED):
                break
            lowering = Lowering(lowering.start._replace(switches_cliffords=False))
            for cached in ("derived", "_slots"):
                vars(self).pop(cached, None)
        self._entrances: dict[int, Entrance] = {}
        self._samplers: dict[Selection, SegmentSampler] = {}
        arrays = self.trace.size + 8 * self.trace.nodes.nbytes + 3 * before.rows.nbytes
        self.size = _SEGMENT_BYTES + arrays + 200 * len(lowering.start.facts.varying)

    @property
    def is_whole_program(self) -> bool:
        """Whether the kernels alone can draw whole shots, with no bits going in or left to do."""
        lowering = self.lowering
        unfinished = lowering.end or (lowering.forms.late and self._outputs.bits)
        return self._is_first and not (unfinished or lowering.start.facts.varying)

    @cached_property
    def derived(self) -> dict[int, Derived]:
        """The bits that are worked out from the detectors, and so need not be measured."""
        forms, detectors = self.lowering.forms, self.lowering.detectors
        return derivations(
            (number, bits)
            for number, bits in (detectors.items() if self.is_whole_program else ())
            if forms.parity(bits) == forms.read(detector_slot(number))
        )

    @cached_property
    def _slots(self) -> list[Slot]:
        """Those of the slots written that a later segment or the query may read."""
        written = self.lowering.forms.written
        if self.lowering.end:
            return list(written)
        slots = [slot for slot in written if kind_of(slot) in ("detector", "observable")]
        if self._outputs.bits:
            slots += (slot for slot in written if kind_of(slot) == "copy")
            bits = (slot for slot in written if isinstance(slot, int))
            slots += (bit for bit in bits if bit >= 0 and bit not in self.derived)
        return slots

    def _asked(self) -> Iterator[Form]:
        yield from map(self.lowering.forms.read, self._slots)

    def check_width(self, memory: float) -> None:
        width = self.trace.width
        check_room(least_memory(width), memory, f"a table of 2^{width} amplitudes")

    def column(self, slot: Slot) -> list[int]:
        """A slot that the segment writes, or that is constant."""
        return self.trace.signs(self.lowering.forms.read(slot))

    def checks(self, selection: Selection) -> list[Column]:
        own = (pair for pair in selection.required if pair[0] in self.lowering.detectors)
        return [[*self.column(detector_slot(number)), parity] for number, parity in own]

    def _sampler(self, selection: Selection, memory: float) -> SegmentSampler:
        """Its outputs are its slots, then the signs for the next segment, then its probes'."""
        if selection not in self._samplers:
            self.check_width(memory)
            written = [*map(self.column, self._slots), *self.trace.handed[:, None].tolist()]
            written += probe_signs(self.lowering.probes, self.trace)
            columns = Columns(written, self.checks(selection))
            effects = Effects(self.trace, columns, selection.noisy, True, True, memory)
            self._samplers[selection] = SegmentSampler(self.trace, effects, memory)
        return self._samplers[selection]

    def entrance(self, answer: int) -> Entrance:
        """To the next segment, for the shots that give this answer."""
        if answer not in self._entrances:
            start, qubits = self.lowering.next_start(answer), self.trace.after
            assert qubits is not None
            key = start.place.identity(), *start[1:], qubits.rank, self._basis_key
            self._entrances[answer] = Entrance(start, qubits, key)
        return self._entrances[answer]

    @cached_property
    def _basis_key(self) -> bytes:
        assert self.trace.after is not None
        return self.trace.after.rows.tobytes()

    def answers(self, bits: ClassicalBits) -> Iterator[tuple[int, np.ndarray]]:
        """Each answer to the segment's question, and which of the shots give it."""
        question = self.lowering.question
        if question is None:
            answers, which = [0], np.zeros(len(bits.shots), int)
        elif isinstance(question, Continuation):
            answers, which = bits.numbers(question.bits)
        else:
            answers, which = [0, 1], bits.holds(question)
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        return (pair for pair in zip(answers, groups, strict=False) if len(pair[1]))

    def run(
        self,
        bits: ClassicalBits,
        states: States,
        selection: Selection,
        rng: np.random.Generator,
        memory: float,
    ) -> tuple[ClassicalBits, States, float]:
        """The shots that are kept, their states and the work."""
        sampler, count = self._sampler(selection, memory), len(self._slots)
        noise = rng if selection.noisy else None
        inputs = [states.bits, *(source(bits, noise) for source in self.lowering.stream.inputs)]
        given = states._replace(bits=np.hstack(inputs))
        drawn = sampler.draw(len(bits.shots), rng, memory, False, given)
        bits = bits.subset(drawn.origins)
        outputs = unpacked(drawn.outputs, 0, count + len(self.trace.handed))
        for place, slot in enumerate(self._slots):
            bits.write(slot, outputs[:, place])
        if self.lowering.end or self._outputs.bits:
            for slot, condition in self.lowering.forms.late.items():
                bits.write(slot, bits.holds(condition))
        after = States(outputs[:, count:], drawn.leaves, drawn.tables)
        if probes := self.lowering.probes:
            values = probe_values(probes, self.trace, drawn, outputs.shape[1])
            for probe, column in zip(probes, values.T, strict=True):
                bits.write(probe_slot(probe.number), column)
        return bits, after, drawn.work + _SEGMENT_WORK


class Segments:
    """The first segment of a program, and as many of the others as there is room to keep.

    Attributes:
        width: The widest table of any segment met so far.
    """

    def __init__(
        self, first: Lowering, qubits: StartingBasis, outputs: Outputs, memory: float
    ) -> None:
        self.root, self._outputs = Segment(first, qubits, outputs, memory), outputs
        self.kept: dict[Hashable, Segment] = {}
        self.width, self._size = self.root.trace.width, 0

    def __len__(self) -> int:
        return 1 + len(self.kept)

    def compile(self, entrance: Entrance, memory: float) -> Segment:
        segment = Segment(Lowering(entrance.start), entrance.qubits, self._outputs, memory)
        self.width = max(self.width, segment.trace.width)
        if len(self.kept) < _MOST_KEPT and self._size + segment.size < KEPT_SHARE * memory:
            self.kept[entrance.key] = segment
            self._size += segment.size
        return segment
