"""sinter's sampler interface.

A task's Stim circuit has its non-Clifford gates in tags. Stim and the decoder ignore the tags, and
so see a Clifford *stand-in*, while the shots come from the real circuit.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import sinter

from quipucut.circuit.conditions import constant
from quipucut.circuit.program import (
    DEFAULT_MAX_ROUNDS,
    Detector,
    Observable,
    Program,
    Store,
    program_of,
)
from quipucut.formats import converted
from quipucut.methods.options import make_options
from quipucut.programs.engine import PARITIES, TALLY
from quipucut.queries.program_chunks import planned_chunks
from quipucut.queries.run import records_of, tally_of

_BATCH_SECONDS = 0.25
_MOST_SHOTS = 1 << 20


def _counted_from_stand_in(circuit: Any) -> Program:
    """The program, with each uncertain parity counted from its value in the Clifford stand-in.

    That is what the decoder expects. Adding a constant does not change a certain parity's flips.
    """
    program = program_of(converted(circuit))
    detectors, observables = circuit.reference_detector_and_observable_signs()
    one, signs = program.num_bits, iter(detectors.tolist())
    body = [
        Detector((*each.bits, one)) if isinstance(each, Detector) and next(signs) else each
        for each in program.body
    ]
    body += [Observable(number, (one,)) for number in np.flatnonzero(observables).tolist()]
    return replace(program, num_bits=one + 1, body=(Store(one, constant(1)), *body))


def _set_bits(mask: np.ndarray | None) -> list[int]:
    return [] if mask is None else np.flatnonzero(np.unpackbits(mask, bitorder="little")).tolist()


class _TaskSampler(sinter.CompiledSampler):
    """Draws and decodes the shots of one task, in batches that grow to a quarter of a second."""

    def __init__(self, task: sinter.Task, decoder: sinter.Decoder | None) -> None:
        circuit = task.circuit
        self._program = _counted_from_stand_in(circuit)
        self._detectors = _set_bits(task.postselection_mask)
        self._observables = _set_bits(task.postselected_observables_mask)
        self._decoder, self._batch = None, 64
        if decoder is not None:
            model = task.detector_error_model
            if model is None:
                model = circuit.detector_error_model(
                    decompose_errors=True, approximate_disjoint_errors=True
                )
            self._decoder = decoder.compile_decoder_for_dem(dem=model)

    def _counts(self, shots: int) -> tuple[int, int]:
        """How many of these shots are kept, and how many of those are logical errors."""
        wanted = TALLY if self._decoder is None and not self._observables else PARITIES
        # sinter runs a process for each core.
        options = make_options(threads=1)
        details = None, self._detectors, DEFAULT_MAX_ROUNDS, options, None
        chunks = planned_chunks(self._program, wanted, shots, *details)
        if wanted == TALLY:
            return tally_of(chunks)[1:]
        found = records_of(chunks)
        wrong = found.observables
        kept = np.ones(len(wrong), bool)
        if self._decoder is not None and len(found):
            events = np.ascontiguousarray(found.packed_detectors)
            guesses = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
            # A decoder may add a byte that says to discard the shot.
            kept = ~guesses[:, (wrong.shape[1] + 7) // 8 :].any(axis=1)
            wrong = wrong ^ np.unpackbits(guesses, axis=1, count=wrong.shape[1], bitorder="little")
        kept &= ~wrong[:, self._observables].any(axis=1)
        return int(kept.sum()), int(wrong[kept].any(axis=1).sum())

    def handles_throttling(self) -> bool:
        """sinter's own batches stop at 1,024 shots, too few for alike shots to share their work."""
        return True

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, shots = time.monotonic(), max(min(suggested_shots, self._batch), 1)
        kept, errors = self._counts(shots)
        seconds = time.monotonic() - start
        if shots == self._batch and seconds < _BATCH_SECONDS:
            self._batch = min(2 * shots, _MOST_SHOTS)
        return sinter.AnonTaskStats(
            shots=shots, errors=errors, discards=shots - kept, seconds=seconds
        )


class Sampler(sinter.Sampler):
    """Samples a task's circuit exactly, and decodes with the error model of its Clifford stand-in.

    Args:
        decoder: Any of sinter's. Without one, each kept shot with an observable set is an error.
    """

    def __init__(self, decoder: sinter.Decoder | None = None) -> None:
        self.decoder = decoder

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        """Prepare one task's circuit and decoder. sinter calls this in each of its workers."""
        return _TaskSampler(task, self.decoder)


def samplers() -> dict[str, sinter.Sampler]:
    """The samplers by name: `quipucut` decodes nothing, and `quipucut-pymatching` uses PyMatching.

    Pass them to `sinter.collect` as `custom_decoders`, or on sinter's command line with
    `--custom_decoders_module_function quipucut.sinter:samplers`.
    """
    matching = sinter.BUILT_IN_DECODERS["pymatching"]
    return {"quipucut": Sampler(), "quipucut-pymatching": Sampler(matching)}
