"""A compiled program, from which chunks of shots are drawn."""

import math
from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary, ref

import numpy as np

from quipucut.circuit.program import Observable, Program
from quipucut.errors import InputError, MemoryBudgetError
from quipucut.programs.branches import run_branches
from quipucut.programs.classical import ClassicalBits, Slot
from quipucut.programs.dilation import dilated
from quipucut.programs.effects import Columns, Effects
from quipucut.programs.forms import Facts
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.lowering import (
    Lowering,
    Place,
    Start,
    TooManyRounds,
    check_pauli_observables,
    detector_slot,
    observable_slot,
    probe_slot,
)
from quipucut.programs.opening import SplitProgram, UnitarySampler
from quipucut.programs.probes import probe_signs, probe_values
from quipucut.programs.records import Layout, packed_rows, unpacked
from quipucut.programs.reference import MOSTLY, ideal_program, shares_set, warn_of_inverted
from quipucut.programs.sampler import Drawn, SegmentSampler, fresh_states
from quipucut.programs.segments import Outputs, Segment, Segments, Selection
from quipucut.programs.tracing import first_basis
from quipucut.runtime.memory import check_room

TALLY, PARITIES, BITS = range(3)
"""What is wanted of the shots: their numbers, detectors and observables, or their bits too."""

_MOST_SAMPLERS = 8
_TRIAL_WORK, _TRIAL_SHARE, _FEWEST_TRIED = 0.01 / WORK_SECONDS, 16, 4
"""A trial has about so much work, and at most one in so many of the query's shots."""
_INSTRUCTION_BYTES = 300
"""What lowering an instruction takes, on average."""


class Job(NamedTuple):
    """What a query wants of a program's shots.

    Attributes:
        wanted: TALLY, PARITIES or BITS.
        reference: The value from which each detector, and then each observable, is counted.
        every_record: As in `Outputs`.
    """

    wanted: int
    selection: Selection = Selection()
    reference: bytes = b""
    every_record: bool = False

    def reference_bits(self) -> np.ndarray:
        return np.frombuffer(self.reference, np.uint8).copy()


class Resources(NamedTuple):
    """What a draw may use.

    Attributes:
        memory: In bytes.
        seconds: For the work on branches, which cannot be priced beforehand.
        sample_unitary: For the opening of a SplitProgram.
    """

    memory: float
    seconds: float = math.inf
    sample_unitary: UnitarySampler | None = None


class Engine:
    """All that has been compiled of one program. Each kind of job adds to it when first asked."""

    def __init__(self, program: Program, max_rounds: int, memory: float) -> None:
        # The program keeps its engine alive, and not the other way round.
        self._program = ref(program)
        self.max_rounds, self.num_bits = max_rounds, program.num_bits
        self.num_detectors, self.num_observables = program.num_detectors, program.num_observables
        self.num_probes, inputs = program.num_probes, Facts()
        if isinstance(program, SplitProgram):
            inputs = Facts(frozenset(program.input_bits()))
            program = Program(program.num_qubits, program.num_bits, program.ending())
        program, given = dilated(program), program
        self._is_dilated = program is not given
        start = Start(Place(program.body), max_rounds, inputs)
        if stim_frame := any(type(one) is Observable and one.axes for one in program.body):
            check_pauli_observables(start)
        self._qubits = first_basis(program.num_qubits, stim_frame, memory)
        check_room(_INSTRUCTION_BYTES * len(program.body), memory, "compiling this circuit")
        self._lowering = first = Lowering(start)
        # Without rotations there is nothing to put in order, so one compilation serves every job.
        self._is_clifford = not (first.stream.has_rotations or first.end or first.forms.late)
        self._is_clifford &= not self.num_probes
        self._parities = [*map(detector_slot, range(self.num_detectors))]
        self._parities += map(observable_slot, range(self.num_observables))
        self._reference: bytes | None = None
        self._inverted: list[int] = []
        self._segments: dict[Outputs, Segments] = {}
        self._quickest: dict[tuple[Job, int], Job] = {}
        self._samplers: dict[Job, SegmentSampler] = {}

    def segments(self, job: Job, memory: float) -> Segments:
        outputs = Outputs(job.wanted == BITS or self._is_clifford, job.every_record)
        if outputs not in self._segments:
            first = self._lowering
            if outputs.bits and self.num_probes:
                first = Lowering(first.start._replace(reads_probes=True))
            self._segments[outputs] = Segments(first, self._qubits, outputs, memory)
        return self._segments[outputs]

    def root(self, job: Job, memory: float) -> Segment:
        return self.segments(job, memory).root

    def _flip_shares(self, reference: np.ndarray, resources: Resources) -> np.ndarray:
        """How often each parity differs from `reference` without noise, as `shares_set` says."""
        job, count = Job(PARITIES, Selection(noisy=False), reference.tobytes()), len(reference)
        varies, constant = np.ones(count, bool), reference
        if self.root(job, resources.memory).is_whole_program:
            effects = self.sampler(job, resources.memory).effects
            rows = np.stack([effects.reached(), effects.plain])[:, effects.key_words :].copy()
            varies, constant = unpacked(rows, 0, count) == 1
        return shares_set(
            lambda shots, rng: self.draw(job, shots, rng, resources), varies, constant
        )

    def reference(self, resources: Resources) -> bytes:
        """The value of each detector and observable by the rule of the module `reference`."""
        if self._reference is None:
            values, program = np.zeros(len(self._parities), np.uint8), self._program()
            noiseless, ideal = self, None
            if len(values) and program and self._is_dilated:
                # A dilated channel is made of gates, which would act in noiseless shots too.
                program = program.scale_noise(0)
                noiseless = Engine(program, self.max_rounds, resources.memory)
            if len(values) and program and (ideal := ideal_program(program)):
                # The ideal circuit may loop for ever, or meet an error in its classical code,
                # where the real one does not. Nothing is then certain in it.
                with suppress(TooManyRounds, InputError):
                    engine = Engine(ideal, self.max_rounds, resources.memory)
                    values ^= engine._flip_shares(values, resources) == 1
            if len(values):
                shares = noiseless._flip_shares(values, resources)
                values ^= shares == 1
                if ideal:
                    self._inverted = np.flatnonzero((shares >= MOSTLY) & (shares < 1)).tolist()
            self._reference = values.tobytes()
        if self._inverted:
            warn_of_inverted(self._inverted, self.num_detectors)
        return self._reference

    def layout(self, job: Job, memory: float) -> Layout:
        if job.wanted != BITS:
            return Layout(self.num_detectors, self.num_observables, 0, {})
        counts = self.num_detectors, self.num_observables, self.num_bits
        return Layout(*counts, self.root(job, memory).derived, job.reference, self.num_probes)

    def effects(
        self, job: Job, memory: float, carries: bool = True, traceable: bool = False
    ) -> Effects:
        """The effects of the faults on a job's columns, for a program that is one segment."""
        root, required = self.root(job, memory), dict(job.selection.required)
        root.check_width(memory)
        first = self.num_detectors * (job.wanted == TALLY)
        flips = [
            [] if at in required else [*root.column(self._parities[at]), job.reference[at]]
            for at in range(first, len(job.reference))
        ]
        if job.wanted == TALLY:
            columns = Columns((), root.checks(job.selection), flips)
        else:
            bits = map(root.column, self.layout(job, memory).stored_bits)
            signs = probe_signs(root.lowering.probes, root.trace)
            columns = Columns([*flips, *bits, *signs], root.checks(job.selection))
        keeps_tables = bool(root.lowering.probes)
        noisy = job.selection.noisy
        return Effects(root.trace, columns, noisy, keeps_tables, carries, memory, traceable)

    def sampler(self, job: Job, memory: float) -> SegmentSampler:
        if (found := self._samplers.get(job)) is None:
            found = SegmentSampler(self.root(job, memory).trace, self.effects(job, memory), memory)
            if len(self._samplers) >= _MOST_SAMPLERS:
                self._samplers.clear()
            self._samplers[job] = found
        return found

    def shot_costs(self, job: Job, memory: float) -> tuple[int, float]:
        """The bytes that a shot takes while it is drawn, and its most work in the first segment."""
        trace = (root := self.root(job, memory)).trace
        if not root.is_whole_program:
            slots = self.num_bits + len(self._parities) + len(root.lowering.start.facts.varying)
            slots += 8 * self.num_probes
            return 128 + 4 * slots + 6 * len(trace.handed), 2000 + trace.work
        sampler = self.sampler(job, memory)
        words = sampler.effects.key_words + sampler.effects.output_words
        size = 8 * words + 24 if job.wanted == TALLY else 16 * words + 56
        if root.lowering.probes:
            size += 40 * self.num_probes + (48 << trace.rank)
        return size, sampler.shot_work + trace.work

    def _draw_probed(self, job: Job, shots: int, rng: np.random.Generator, memory: float) -> Drawn:
        """Of a program that is one segment, whose shots keep their tables for its probes."""
        root, columns = self.root(job, memory), self.layout(job, memory).num_columns
        drawn = self.sampler(job, memory).draw(shots, rng, memory, False, fresh_states(shots))
        values = probe_values(root.lowering.probes, root.trace, drawn, columns)
        rows = np.hstack([drawn.outputs[:, : (columns + 63) // 64], values.view(np.int64)])
        return Drawn(shots, drawn.kept, 0, drawn.work, rows)

    def _trial_work(self, job: Job, shots: int, enough: float, memory: float) -> float:
        """The work of so many shots, or infinity as soon as fewer show it to be past `enough`."""
        with suppress(MemoryBudgetError):
            trace, size = self.root(job, memory).trace, 1
            while trace.work < enough:
                size = shots if enough == math.inf else min(4 * size, shots)
                work = self.draw(job, size, np.random.default_rng(0), Resources(memory)).work
                if size == shots or work > enough:
                    return work if size == shots else math.inf
        return math.inf

    def quickest(self, job: Job, shots: int, memory: float) -> Job:
        """The job, or the same with `every_record` if a trial shows that to be much quicker.

        Measuring only what is asked for gives the narrowest table. But an ancilla that is reset in
        a state that is certain is then traced out in some other basis, where it divides the shots.
        """
        trace = (root := self.root(job, memory)).trace
        tried = min(shots // _TRIAL_SHARE, max(int(_TRIAL_WORK / (trace.work + 1)), _FEWEST_TRIED))
        bound = trace.shared_work(shots)
        if not root.is_whole_program or tried < _FEWEST_TRIED or bound < 2 * _TRIAL_WORK:
            return job
        if (job, tried) not in self._quickest:
            other = job._replace(every_record=True)
            enough = self._trial_work(job, tried, math.inf, memory) / 2
            is_quicker = self._trial_work(other, tried, enough, memory) < enough
            self._quickest[job, tried] = other if is_quicker else job
        return self._quickest[job, tried]

    def draw(
        self,
        job: Job,
        shots: int,
        rng: np.random.Generator,
        resources: Resources,
        room: np.ndarray | None = None,
    ) -> Drawn:
        """The shots' rows may be written into `room`, which saves a copy."""
        memory, seconds, sample_unitary = resources
        segments = self.segments(job, memory)
        if segments.root.is_whole_program and segments.root.lowering.probes:
            return self._draw_probed(job, shots, rng, memory)
        if segments.root.is_whole_program:
            sampler = self.sampler(job, memory)
            return sampler.draw(shots, rng, memory, job.wanted == TALLY, None, room)
        inputs: dict[Slot, np.ndarray] = {}
        if sample_unitary and isinstance(program := self._program(), SplitProgram):
            qubits = sample_unitary(program.opening(), shots, rng).T
            inputs.update(zip(program.input_bits(), qubits, strict=True))
        everything = ClassicalBits(inputs, shots, np.arange(shots))
        kept, spent = run_branches(segments, everything, job.selection, rng, memory, seconds)
        slots, count = [*self._parities, *self.layout(job, memory).stored_bits], len(job.reference)
        columns = np.empty((len(slots), len(kept.shots)), np.uint8)
        for place, slot in enumerate(slots):
            columns[place] = kept.read(slot)
        columns[:count] ^= job.reference_bits()[:, None]
        errors = np.count_nonzero(columns[self.num_detectors : count].any(axis=0))
        rows = packed_rows(columns.T[: 0 if job.wanted == TALLY else None])
        if job.wanted == BITS and self.num_probes:
            values = [kept.read(probe_slot(number)) for number in range(self.num_probes)]
            rows = np.hstack([rows, np.stack(values, axis=1, dtype=float).view(np.int64)])
        drawn = Drawn(shots, len(kept.shots), int(errors), spent.running, rows)
        return drawn._replace(compiling=spent.compiling, recompiling=spent.recompiling)


_engines: WeakKeyDictionary[Program, Engine] = WeakKeyDictionary()


def engine_of(program: Program, max_rounds: int, memory: float) -> Engine:
    """A program is compiled once, for as long as it lives."""
    engine = _engines.get(program)
    if engine is None or engine.max_rounds != max_rounds:
        engine = _engines[program] = Engine(program, max_rounds, memory)
    return engine
