"""Running one of sinter's decoders on the engine's shots."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any

import numpy as np

from quipucut.circuit.program import Program
from quipucut.errors import InputError, QuipuCutError
from quipucut.programs.decoding.model import library
from quipucut.programs.records import unpacked
from quipucut.programs.sampler import Drawn
from quipucut.runtime.deadline import check_deadline

_CALL_SECONDS = 0.05
"""Neither a timeout nor Ctrl-C is seen inside a decoder, so calls grow only to about this long."""
_FILE_CALL = 1 << 10
"""Shots in the first call of a decoder that reads its model anew each time."""


def checked_decoder(decoder: Any) -> Any:
    """A `sinter.Decoder`, given that or the name of one that sinter has."""
    named = library("sinter").BUILT_IN_DECODERS if isinstance(decoder, str) else {}
    if isinstance(decoder, str) and decoder not in named:
        raise InputError(f"unknown decoder {decoder!r}; choose from {', '.join(named)}")
    found = named[decoder] if named else decoder
    ways = "compile_decoder_for_dem", "decode_via_files"
    if isinstance(found, type) or not any(hasattr(found, way) for way in ways):
        raise InputError(
            f'decoder must be a name such as "pymatching", or a sinter.Decoder, not {decoder!r}'
        )
    return found


def detectors_read(decoder: Any, model: Any) -> np.ndarray:
    """Which detectors can change the decoder's answer.

    Plain matching solves each connected part of its graph alone, and only the parts with an edge
    that flips an observable matter. In a surface code's memory, that is half of the detectors.
    """
    plain = library("sinter").BUILT_IN_DECODERS["pymatching"]
    count = model.num_detectors
    if type(decoder) is not type(plain) or vars(decoder) != vars(plain):
        return np.ones(count, bool)
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # The observables are one more node, linked to the edges that flip them.
    links = []
    for first, second, details in library("pymatching").Matching(model).edges():
        links += [(first, second)] * (second is not None)
        links += [(first, count)] * bool(details["fault_ids"])
    ends = tuple(np.array(links, int).reshape(-1, 2).T)
    graph = coo_array((np.ones(len(links)), ends), shape=(count + 1, count + 1))
    parts = connected_components(graph, directed=False)[1]
    return parts[:-1] == parts[-1]


class _ThroughFiles:
    """Makes a compiled decoder of one that has only `decode_via_files`."""

    def __init__(self, decoder: Any, model: Any) -> None:
        self._decoder, self._model = decoder, model

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        events, model = bit_packed_detection_event_data, self._model
        with TemporaryDirectory() as name:
            folder = Path(name)
            model.to_file(folder / "model.dem")
            events.tofile(folder / "events.b8")
            (folder / "scratch").mkdir()
            self._decoder.decode_via_files(
                num_shots=len(events),
                num_dets=model.num_detectors,
                num_obs=model.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "events.b8",
                obs_predictions_b8_out_path=folder / "guesses.b8",
                tmp_dir=folder / "scratch",
            )
            return np.fromfile(folder / "guesses.b8", np.uint8).reshape(len(events), -1)


class Decoding:
    """A decoder that is set up for one model. It pickles, and threads take turns with it."""

    def __init__(self, decoder: Any, model: Any) -> None:
        self._arguments, self._lock, self._at_once = (decoder, model), Lock(), 16
        self._detectors, self._observables = model.num_detectors, model.num_observables
        try:
            self._compiled = decoder.compile_decoder_for_dem(dem=model)
        except (NotImplementedError, AttributeError) as error:
            if isinstance(error, AttributeError) and hasattr(decoder, "compile_decoder_for_dem"):
                raise
            self._compiled, self._at_once = _ThroughFiles(decoder, model), _FILE_CALL
        except ImportError as error:
            raise InputError(str(error).partition("\n")[0]) from None

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Decoding, self._arguments

    def _guesses(self, events: np.ndarray) -> np.ndarray:
        size, start = (self._observables + 7) // 8, time.perf_counter()
        try:
            guesses = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        except ValueError as error:
            raise QuipuCutError(f"the decoder failed on a shot: {error}") from error
        shapes = (len(events), size), (len(events), size + 1)
        if getattr(guesses, "dtype", None) != np.uint8 or guesses.shape not in shapes:
            raise InputError(
                f"the decoder must return a uint8 array of shape {shapes[0]}, with a row of packed "
                f"observables for each shot, not {getattr(guesses, 'shape', type(guesses))}"
            )
        if len(events) == self._at_once and time.perf_counter() - start < _CALL_SECONDS:
            self._at_once *= 2
        return guesses

    def mistakes(self, rows: np.ndarray, flips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which shots the decoder keeps, and which observables of each it gets wrong.

        Args:
            rows: For each shot, packed bits that start with its detectors.
            flips: For each shot, a byte for each observable.
        """
        count, size = self._detectors, (self._observables + 7) // 8
        kept, wrong, done = np.ones(len(rows), bool), flips.astype(np.uint8), 0
        while done < len(rows):
            with self._lock:
                check_deadline()
                some = slice(done, done + self._at_once)
                events = rows[some].view(np.uint8)[:, : (count + 7) // 8].copy()
                # Observables may follow in the same byte, and the decoder must not see them.
                events[:, count // 8 :] &= (1 << count % 8) - 1
                guesses = self._guesses(events)
            # A decoder may add a byte that says to discard the shot.
            kept[some] = ~guesses[:, size:].any(axis=1)
            wrong[some] ^= np.unpackbits(guesses, axis=1, count=wrong.shape[1], bitorder="little")
            done = some.stop
        return kept, wrong


def judged(
    program: Program, decoding: Decoding | None, drawn: Drawn
) -> tuple[np.ndarray, np.ndarray]:
    """Which of the shots' rows are kept, and which are kept and wrong. No decoder guesses 0."""
    first = program.num_detectors
    wrong = unpacked(drawn.outputs, first, first + program.num_observables)
    kept = np.ones(len(wrong), bool)
    if decoding is not None:
        kept, wrong = decoding.mistakes(drawn.outputs, wrong)
    return kept, kept & wrong.any(axis=1)
