"""Shots of circuits with measurements, feedback and noise."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import (
    DEFAULT_MAX_ROUNDS,
    AnnotatedCircuit,
    Measure,
    Program,
    program_of,
)
from quipucut.errors import InputError
from quipucut.formats import converted
from quipucut.methods.options import KEYWORDS, LIMITS, Options, check_budget, make_options
from quipucut.programs.branches import check_spent
from quipucut.programs.chunks import Chunks, first_chunks, other_chunks
from quipucut.programs.engine import BITS, PARITIES, TALLY
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.records import Layout, packed_rows
from quipucut.programs.sampler import Drawn
from quipucut.queries.program_arguments import (
    Detectors,
    Reference,
    checked_rounds,
    given_reference,
    postselected,
)
from quipucut.queries.program_chunks import planned_chunks
from quipucut.queries.readout import classical_bits
from quipucut.queries.records import Records, Tally
from quipucut.reductions.shots.unitary import unitary_shots
from quipucut.runtime.deadline import takes_timeout
from quipucut.runtime.keywords import checked_shots, checks_keywords, random_generator


def _draw_all(chunks: Chunks, client: Any, done: Callable[[Drawn], object]) -> None:
    compiling = 0.0

    def counted(drawn: Drawn) -> None:
        nonlocal compiling
        compiling += drawn.compiling * WORK_SECONDS
        check_spent(compiling, chunks.options.max_seconds)
        done(drawn)

    rest = first_chunks(chunks, counted)
    check_budget(rest.seconds / rest.threads, 0.0, rest.options, f"{chunks.shots:,} shots")
    for drawn in other_chunks(rest, client):
        counted(drawn)


def _all_rows(chunks: Chunks, client: Any, words: int) -> np.ndarray:
    # A cluster's pieces are all held before they are copied.
    row_bytes = 8.0 * max(words, 1) * (1 + (client is not None))
    check_budget(0.0, row_bytes * min(chunks.shots, 10**200), chunks.options, "holding the shots")
    rows, filled = np.empty((chunks.shots, words), np.int64), 0

    def done(drawn: Drawn) -> None:
        nonlocal filled
        # numpy copies nothing if they were drawn in this very place.
        rows[filled : filled + drawn.kept] = drawn.outputs
        filled += drawn.kept

    _draw_all(chunks._replace(room=rows), client, done)
    return rows


def _kept_rows(chunks: Chunks, client: Any, words: int) -> np.ndarray:
    parts, kept = [np.empty((0, words), np.int64)], 0

    def done(drawn: Drawn) -> None:
        nonlocal kept
        kept += drawn.kept
        check_budget(0.0, 16.0 * words * kept, chunks.options, "holding the shots kept so far")
        # A view would keep alive the rows of the shots that were rejected.
        parts.append(drawn.outputs.copy())

    _draw_all(chunks, client, done)
    return np.concatenate(parts)


def records_of(chunks: Chunks, client: Any = None, num_final: int | None = None) -> Records:
    engine, options = chunks.engine, chunks.options
    layout = engine.layout(chunks.job, options.max_memory)
    words = (layout.num_columns + 63) // 64 + layout.num_probes
    collect = _kept_rows if chunks.job.selection.required else _all_rows
    rows = collect(chunks, client, words)
    return Records(rows, layout, chunks.shots, num_final, chunks.job.reference_bits())


def tally_of(chunks: Chunks, client: Any = None) -> Tally:
    kept = errors = 0

    def done(drawn: Drawn) -> None:
        nonlocal kept, errors
        kept, errors = kept + drawn.kept, errors + drawn.errors

    _draw_all(chunks, client, done)
    tally = Tally(chunks.shots, kept, errors)
    tally.reference = chunks.job.reference_bits()
    return tally


def with_final_measurements(program: Program) -> Program:
    first, count = program.num_bits, program.num_qubits
    ending = tuple(Measure("Z", (qubit,), first + qubit) for qubit in range(count))
    return replace(program, num_bits=first + count, body=program.body + ending)


def final_bits(
    program: Program, shots: int, seed: Any, max_rounds: int, client: Any, options: Options
) -> Any:
    """Shots of every qubit at the end of a program, for `sample`."""
    # The packed rows are held while they are unpacked.
    packed = program.num_qubits + program.num_bits + program.num_detectors + program.num_observables
    shot_bytes = program.num_qubits + 8 * -(-packed // 64)
    check_budget(0.0, min(shots, 10**200) * shot_bytes, options, "holding the shots")
    measured = with_final_measurements(program)
    chunks = planned_chunks(measured, BITS, shots, seed, None, max_rounds, options, client, "raw")
    return records_of(chunks, client, program.num_qubits).final


def _of_unitary(
    circuit: Circuit, shots: int, final: bool, seed: Any, client: Any, options: Options
) -> Records:
    """Sample a unitary circuit by the planner's methods, which reach further than the engine."""
    qubits = unitary_shots(
        circuit, checked_shots(shots), random_generator(seed), False, client, options
    )
    bits = np.hstack([classical_bits(qubits, circuit.measured), qubits[:, : None if final else 0]])
    num_final = circuit.num_qubits if final else None
    layout, reference = Layout(0, 0, bits.shape[1], {}), np.zeros(0, np.uint8)
    return Records(packed_rows(bits), layout, len(bits), num_final, reference)


@takes_timeout
@checks_keywords(*KEYWORDS)
def run(
    circuit: Any,
    shots: int,
    *,
    seed: Any = None,
    postselect: Detectors = None,
    reference: Reference = "ideal",
    bits: bool = True,
    final: bool = False,
    max_rounds: int = DEFAULT_MAX_ROUNDS,
    client: Any = None,
    **keywords: Any,
) -> Records:
    r"""Run a circuit, which may have measurements, feedback and noise anywhere.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        shots: How many to attempt.
        seed: A whole number or a numpy Generator. It gives the same shots on any number of threads.
        postselect: "all", or the detectors that must be 0 for a shot to be kept: their numbers,
            or a mask of True and False.
        reference: The values from which detectors and observables are counted. With "ideal", one
            that is certain without noise, or in the ideal circuit, is counted from that value, and
            any other from 0. "raw" gives the parities themselves. Or give one bit for each
            detector and then each observable.
        bits: If false, give only the detectors and observables. The table is then often much
            narrower, and shots are quicker.
        final: Also measure every qubit at the end, into `Records.final`.
        max_rounds: A shot that goes round a loop more often than this raises a BudgetError.
        client: A Dask client to share the shots out over.
        keywords: `threads`, `max_memory`, `max_seconds` and `timeout`, as for `amplitude`. A
            circuit that is unitary up to its readout takes all those of `sample`.

    Returns:
        The shots that were kept, with their bits, detectors and observables.

    >>> import quipucut
    >>> undone = quipucut.loads("H 0\nM 0\nCX rec[-1] 0\nM 0\nDETECTOR rec[-1]")
    >>> shots = quipucut.run(undone, 100, seed=1)
    >>> sorted(shots.counts()), int(shots.detectors.sum())
    (['00', '10'], 0)
    """
    if not isinstance(bits, bool | np.bool_):
        raise InputError(f"bits must be True or False, not {bits!r}")
    if final and not bits:
        raise InputError("final=True gives bits, so it does not go with bits=False")
    found = converted(circuit)
    if bits and isinstance(found, Circuit) and not isinstance(found, AnnotatedCircuit):
        postselected(postselect, 0)
        given_reference(reference, 0, 0)
        checked_rounds(max_rounds)
        return _of_unitary(found, shots, final, seed, client, make_options(**keywords))
    options = make_options(**keywords)
    program = program_of(found, options.max_memory)
    measured = with_final_measurements(program) if final else program
    wanted = BITS if bits else PARITIES
    chunks = planned_chunks(
        measured, wanted, shots, seed, postselect, max_rounds, options, client, reference
    )
    return records_of(chunks, client, program.num_qubits if final else None)


@takes_timeout
@checks_keywords(*LIMITS)
def count(
    circuit: Any,
    shots: int,
    *,
    seed: Any = None,
    postselect: Detectors = None,
    reference: Reference = "ideal",
    max_rounds: int = DEFAULT_MAX_ROUNDS,
    client: Any = None,
    **keywords: Any,
) -> Tally:
    r"""As `run`, but only count the shots kept and those with any observable set, in fixed memory.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        shots: How many to attempt.
        seed: A whole number or a numpy Generator. It gives the same counts on any threads.
        postselect: "all", or the detectors that must be 0 for a shot to be kept: their numbers,
            or a mask of True and False.
        reference: The values from which detectors and observables are counted, as for `run`.
        max_rounds: A shot that goes round a loop more often than this raises a BudgetError.
        client: A Dask client to share the shots out over.
        keywords: `threads`, `max_memory`, `max_seconds` and `timeout`, as for `amplitude`.

    Returns:
        The numbers of shots attempted, kept, and kept with an error.

    >>> import quipucut
    >>> flipped = quipucut.loads("X_ERROR(1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    >>> quipucut.count(flipped, 100)
    Tally(attempted=100, kept=100, errors=100)
    """
    options = make_options(**keywords)
    program = program_of(converted(circuit), options.max_memory)
    chunks = planned_chunks(
        program, TALLY, shots, seed, postselect, max_rounds, options, client, reference
    )
    return tally_of(chunks, client)
