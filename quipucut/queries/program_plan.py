"""The plan for shots of a circuit with measurements, feedback or noise."""

from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, Program, program_of
from quipucut.methods.options import make_options
from quipucut.programs import layout as ly
from quipucut.programs.chunks import first_chunks
from quipucut.programs.engine import BITS, PARITIES, TALLY, Job, engine_of
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.sampler import Drawn, least_memory
from quipucut.queries.program_arguments import (
    Detectors,
    Reference,
    checked_rounds,
    given_reference,
    postselected,
)
from quipucut.queries.program_chunks import chosen_route, planned_chunks
from quipucut.queries.run import with_final_measurements
from quipucut.runtime.keywords import checked_shots
from quipucut.runtime.units import format_bytes, format_seconds

_TRIED_BELOW_SECONDS = 0.02


class ProgramPlan:
    """How `run`, `count` or `sample` will draw shots.

    How much work the shots share shows only as they run, so the rate is that of a trial of a second
    or so. Where one shot takes too long for that, it is the rate of shots that share nothing.

    Attributes:
        method: "table", or the method that samples the unitary circuit before its readout.
        width: The table has at most 2^width amplitudes, in the segments met so far.
        rate: Shots attempted in a second, on one thread.
        seconds: The predicted time for all shots.
        memory: The least bytes that a thread needs.
    """

    def __init__(
        self,
        program: Circuit | Program,
        query: str,
        shots: int = 1_000_000,
        postselect: Detectors = None,
        reference: Reference = "ideal",
        bits: bool = True,
        max_rounds: int = DEFAULT_MAX_ROUNDS,
        seed: Any = None,
        client: Any = None,
        **keywords: Any,
    ) -> None:
        options, rounds = make_options(**keywords), checked_rounds(max_rounds)
        program = program_of(program, options.max_memory)
        self._program, self.shots = program, checked_shots(shots)
        detectors = postselected(postselect, program.num_detectors)
        given_reference(reference, program.num_detectors, program.num_observables)
        program = with_final_measurements(program) if query == "sample" else program
        wanted = TALLY if query == "count" else BITS if bits or query == "sample" else PARITIES
        chosen, self._route = chosen_route(program, wanted, self.shots, rounds, options)
        engine = engine_of(chosen, rounds, options.max_memory)
        self._segments = engine.segments(Job(wanted), options.max_memory)
        one, threads = max(self._segments.root.trace.work, 1.0) * WORK_SECONDS, options.threads
        self.seconds = one * self.shots
        self.method, self.memory = "table", 0.0
        if route := self._route:
            self.method, self.seconds, self.memory, threads = (
                route.method,
                route.seconds,
                route.memory,
                1,
            )
        elif one < _TRIED_BELOW_SECONDS and least_memory(self.width) < options.max_memory and shots:
            chunks = planned_chunks(
                program, wanted, shots, 0, detectors, rounds, options, None, reference
            )
            self._segments = chunks.segments
            works: list[float] = []

            def done(drawn: Drawn) -> None:
                works.append(drawn.work)

            rest = first_chunks(chunks, done)
            self.seconds, threads = sum(works) * WORK_SECONDS + rest.seconds, rest.threads
        self.rate = self.shots / self.seconds if self.shots else 1 / one
        self.seconds /= threads
        self.memory += least_memory(self.width)

    @property
    def width(self) -> int:
        return self._segments.width

    def describe(self) -> list[str]:
        """The lines of the printed plan that are about its method."""
        if self._route:
            return [*self._route.describe(), "then the readout, on shots of the unitary circuit"]
        kinds = self._segments.root.trace.steps[:, ly.KIND]
        lines = [f"width: {self.width} (a table of 2^{self.width} amplitudes)"]
        steps = f"steps: {np.count_nonzero(kinds != ly.HOLD)}"
        if self._segments.root.lowering.end is not None:
            steps += f" in the first of {len(self._segments)} segments met"
        return [*lines, steps, f"rate: {self.rate:.2g} shots a second on one thread"]

    def __str__(self) -> str:
        program = self._program
        opening = (
            f"circuit: {program.num_qubits} qubits, {program.num_gates} gates, "
            f"{program.num_rotations} not Clifford, {program.num_detectors} detectors"
        )
        time = f"predicted time: {format_seconds(self.seconds)} for {self.shots:,} shots"
        memory = f"predicted memory: {format_bytes(self.memory)} or more"
        steps = (f"  {line}" for line in self.describe())
        return "\n".join([opening, f"method: {self.method}", *steps, time, memory])

    def __repr__(self) -> str:
        return f"<ProgramPlan: width {self.width}, {self.rate:.2g} shots a second>"
