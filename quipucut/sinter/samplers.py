"""sinter's sampler interface.

A task's Stim circuit has its non-Clifford gates in tags. The shots come from the real circuit, and
the decoder is given the model of `quipucut.detector_error_model`.
"""

import time
from contextlib import suppress

import numpy as np
import sinter
import stim

from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, program_of
from quipucut.formats import converted
from quipucut.methods.options import make_options
from quipucut.programs.decoding.decoders import Decoding, checked_decoder
from quipucut.programs.decoding.model import with_signs
from quipucut.programs.engine import PARITIES, TALLY
from quipucut.queries.error_model import error_model_of
from quipucut.queries.program_chunks import planned_chunks
from quipucut.queries.run import records_of, tally_of

_BATCH_SECONDS = 0.25
_MOST_SHOTS = 1 << 20


def _set_bits(mask: np.ndarray | None, count: int) -> list[int]:
    """sinter ignores the bits of a mask's last byte that are past the `count`."""
    if mask is None:
        return []
    return np.flatnonzero(np.unpackbits(mask, count=count, bitorder="little")).tolist()


def _has_own_model(task: sinter.Task) -> bool:
    """Whether its model is not just the one that sinter fills in, with no regard to the tags."""
    if task.detector_error_model is None:
        return False
    for decomposed in (True, False):
        with suppress(ValueError):
            default = stim.Circuit.detector_error_model(
                task.circuit, decompose_errors=decomposed, approximate_disjoint_errors=True
            )
            return not default.approx_equals(task.detector_error_model, atol=1e-15)
    return True


class _TaskSampler(sinter.CompiledSampler):
    """Draws and decodes the shots of one task, in batches that grow to a quarter of a second."""

    def __init__(self, task: sinter.Task, decoder: sinter.Decoder | None) -> None:
        # sinter runs a process for each core.
        self._options = make_options(threads=1)
        program = program_of(converted(task.circuit))
        model = error_model_of(task.circuit, program, self._options)
        self._program = with_signs(program, model.signs())
        self._detectors = _set_bits(task.postselection_mask, program.num_detectors)
        self._observables = _set_bits(task.postselected_observables_mask, program.num_observables)
        self._decoding, self._batch = None, 64
        if decoder is not None:
            told = task.detector_error_model if _has_own_model(task) else model.for_stim()
            self._decoding = Decoding(decoder, told)
            model.warn(self._detectors)

    def _counts(self, shots: int) -> tuple[int, int]:
        """How many of these shots are kept, and how many of those are logical errors."""
        wanted = TALLY if self._decoding is None and not self._observables else PARITIES
        details = None, self._detectors, DEFAULT_MAX_ROUNDS, self._options, None
        chunks = planned_chunks(self._program, wanted, shots, *details)
        if wanted == TALLY:
            return tally_of(chunks)[1:]
        found = records_of(chunks)
        kept, wrong = np.ones(len(found), bool), found.observables
        if self._decoding is not None:
            kept, wrong = self._decoding.mistakes(found.packed_detectors, wrong)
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
    """Samples a task's circuit exactly, and decodes its shots.

    The decoder gets the model of `quipucut.detector_error_model`, unless the task has another.

    Args:
        decoder: Any `sinter.Decoder`, or the name of one that sinter has. Without one, each kept
            shot with an observable set is an error.
    """

    def __init__(self, decoder: sinter.Decoder | str | None = None) -> None:
        self.decoder = None if decoder is None else checked_decoder(decoder)

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        """Prepare one task's circuit and decoder. sinter calls this in each of its workers."""
        return _TaskSampler(task, self.decoder)


def samplers() -> dict[str, sinter.Sampler]:
    """The samplers by name: `quipucut` decodes nothing, and `quipucut-pymatching` uses PyMatching.

    Pass them to `sinter.collect` as `custom_decoders`, or on sinter's command line with
    `--custom_decoders_module_function quipucut.sinter:samplers`.
    """
    return {"quipucut": Sampler(), "quipucut-pymatching": Sampler("pymatching")}
