"""A compiled program, from which chunks of shots are drawn."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from quipucut.circuit.program import Observable, Program
from quipucut.errors import UnsupportedError
from quipucut.programs.effects import Columns, Effects
from quipucut.programs.lowering import Place, Start, detector_slot, observable_slot
from quipucut.programs.memory import Memory
from quipucut.programs.records import Layout, derivations, packed_rows, unpacked
from quipucut.programs.sampler import Drawn, Sampler
from quipucut.programs.segments import Request, Segment, run_tree
from quipucut.programs.tracing import fresh_qubits

TALLY, PARITIES, BITS = range(3)
"""What is wanted of the shots: their numbers, detectors and observables, or their bits too."""

_EXPLORED = 64
_CHUNK_BYTES = 1 << 26
_MOST_SHOTS = 1 << 20
_MOST_SAMPLERS = 8


class Job(NamedTuple):
    wanted: int
    request: Request


class Engine:
    def __init__(self, program: Program, max_rounds: int, memory: float) -> None:
        self.max_rounds, self.num_bits = max_rounds, program.num_bits
        self.num_detectors, self.num_observables = program.num_detectors, program.num_observables
        gauged = any(type(one) is Observable and one.axes for one in program.body)
        self.segments: list[Segment] = []
        qubits = fresh_qubits(program.num_qubits, gauged, memory)
        self.root = Segment(Start(Place(program.body), max_rounds), qubits, memory, self.segments)
        if gauged and (self.root.trace.width or self.root.lowering.end is not None):
            raise UnsupportedError(
                "an observable can include Pauli targets only in a Clifford circuit whose feedback "
                "is Pauli gates; measure the product with MPP instead"
            )
        self._parities = [*map(detector_slot, range(self.num_detectors))]
        self._parities += map(observable_slot, range(self.num_observables))
        self._reference: list[int] | None = None
        self._layout: Layout | None = None
        self._samplers: dict[Job, Sampler] = {}

    def reference(self, memory: float) -> list[int]:
        """1 for each detector and observable that is certain to be 1 without noise.

        Each possible outcome is given the same chance, so that rare ones are seen.
        """
        if self._reference is None:
            ones = np.ones(len(self._parities), np.uint8)
            job, rng = Job(PARITIES, Request(noisy=False, explores=True)), np.random.default_rng(0)
            for shots in (1, _EXPLORED):
                if ones.any():
                    rows = self._draw(job, shots, rng, memory, [0] * len(ones)).outputs
                    ones &= unpacked(rows, 0, len(ones)).all(axis=0)
            self._reference = (ones * bool(len(ones) and len(rows))).tolist()
        return self._reference

    def job(self, wanted: int, postselected: tuple[int, ...], memory: float) -> Job:
        self.root.check_width(memory)
        reference = self.reference(memory)
        return Job(wanted, Request(tuple((number, reference[number]) for number in postselected)))

    def layout(self, job: Job, reference: list[int]) -> Layout:
        if job.wanted != BITS:
            return Layout(self.num_detectors, self.num_observables, 0, {})
        if self._layout is None:
            forms, detectors = self.root.lowering.forms, self.root.lowering.detectors
            lasting = (
                (number, bits)
                for number, bits in detectors.items()
                if forms.parity(bits) == forms.read(detector_slot(number))
            )
            derived = derivations(lasting, reference) if self.root.is_whole_program else {}
            self._layout = Layout(self.num_detectors, self.num_observables, self.num_bits, derived)
        return self._layout

    def effects(self, job: Job, reference: list[int], memory: float) -> Effects:
        """Of a program that is one segment."""
        root, required = self.root, dict(job.request.required)
        first = self.num_detectors * (job.wanted == TALLY)
        flips = [
            [] if at in required else [*root.column(self._parities[at]), reference[at]]
            for at in range(first, len(reference))
        ]
        if job.wanted == TALLY:
            columns = Columns((), root.checks(job.request), flips)
        else:
            bits = map(root.column, self.layout(job, reference).stored_bits)
            columns = Columns([*flips, *bits], root.checks(job.request))
        return Effects(root.trace, columns, job.request.noisy, False, memory)

    def sampler(self, job: Job, reference: list[int], memory: float) -> Sampler:
        if (found := self._samplers.get(job)) is None:
            found = Sampler(self.root.trace, self.effects(job, reference, memory))
            if len(self._samplers) >= _MOST_SAMPLERS:
                self._samplers.clear()
            self._samplers[job] = found
        return found

    def bounds(self, job: Job, memory: float) -> tuple[int, float]:
        """The most shots of a chunk, and the most work of a shot in the first segment."""
        if not self.root.is_whole_program:
            row = (
                64 + 2 * (self.num_bits + len(self._parities)) + 8 * len(self.root.trace.after.rows)
            )
            return max(min(_CHUNK_BYTES // row, _MOST_SHOTS), 1), 2000 + self.root.trace.work
        sampler = self.sampler(job, self.reference(memory), memory)
        row = 8 * (sampler.effects.key_words + sampler.effects.output_words) + 24
        return max(
            min(2 * _CHUNK_BYTES // row, _MOST_SHOTS), 1
        ), sampler.shot_work + self.root.trace.work

    def _draw(
        self, job: Job, shots: int, rng: np.random.Generator, memory: float, reference: list[int]
    ) -> Drawn:
        if self.root.is_whole_program:
            sampler = self.sampler(job, reference, memory)
            return sampler.draw(shots, rng, memory, job.wanted == TALLY, job.request.explores)
        everything = Memory({}, shots, np.arange(shots))
        kept, work = run_tree(self.root, everything, job.request, rng, memory)
        slots = [*self._parities, *self.layout(job, reference).stored_bits]
        columns = np.empty((len(slots), len(kept.shots)), np.uint8)
        for place, slot in enumerate(slots):
            columns[place] = kept.read(slot)
        columns[: len(reference)] ^= np.array(reference, np.uint8)[:, None]
        errors = np.count_nonzero(columns[self.num_detectors : len(reference)].any(axis=0))
        rows = packed_rows(columns.T[: 0 if job.wanted == TALLY else None])
        return Drawn(shots, len(kept.shots), int(errors), work, rows)

    def draw(self, job: Job, shots: int, rng: np.random.Generator, memory: float) -> Drawn:
        return self._draw(job, shots, rng, memory, self.reference(memory))


_engines: WeakKeyDictionary[Program, Engine] = WeakKeyDictionary()


def engine_of(program: Program, max_rounds: int, memory: float) -> Engine:
    """A program is compiled once, for as long as it lives."""
    engine = _engines.get(program)
    if engine is None or engine.max_rounds != max_rounds:
        engine = _engines[program] = Engine(program, max_rounds, memory)
    return engine
