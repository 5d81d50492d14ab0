"""The detector error model of a program's stand-in, and what that model cannot describe."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from itertools import groupby
from typing import Any

import numpy as np

from quipucut.circuit.conditions import constant
from quipucut.circuit.program import Detector, Observable, Probe, Program, Store
from quipucut.errors import ErrorModelWarning, InputError
from quipucut.programs.decoding.stand_in import Line, StandIn, stim_text
from quipucut.programs.decoding.twirling import T_GATE
from quipucut.runtime.deadline import check_deadline

_STRONGEST_AT_T = 1e-4
_MOST_SPANS = 12


def library(name: str) -> Any:
    """A module of the extra `sinter`."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"error models and decoders need {name}: install quipu-cut with its extra [sinter]"
        ) from None


class _BackwardPass:
    """Follows detectors and observables backwards through a stand-in, as Pauli products.

    Attributes:
        behind_t: Those that a T gate does not commute with.
        random: Those that a measurement or a reset does not commute with.
    """

    def __init__(self, stand_in: StandIn) -> None:
        self._stand_in = stand_in
        # For each qubit, the parities that have X or Y on it, and those that have Z or Y.
        self._x, self._z = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
        self._readers = defaultdict[int, set[int]](set)
        self.behind_t: set[int] = set()
        self.random: set[int] = set()

    def _multiply(self, axes: str, qubits: Sequence[int], parities: set[int]) -> None:
        for axis, qubit in zip(axes, qubits, strict=True):
            if axis != "Z":
                self._x[qubit] ^= parities
            if axis != "X":
                self._z[qubit] ^= parities

    def _flipped_by(self, axes: str, qubits: Sequence[int]) -> set[int]:
        flipped: set[int] = set()
        for axis, qubit in zip(axes, qubits, strict=True):
            if axis != "Z":
                flipped ^= self._z[qubit]
            if axis != "X":
                flipped ^= self._x[qubit]
        return flipped

    def _collapse(self, axes: str, qubits: Sequence[int]) -> Iterator[Line]:
        """Stim refuses a random observable. So a Pauli is included that makes it commute here.

        Later errors flip it as before, which is all that a decoder can correct.
        """
        self.random |= (flipped := self._flipped_by(axes, qubits))
        for parity in sorted(flipped):
            if (number := parity - self._stand_in.num_detectors) >= 0:
                axis = "X" if axes[0] == "Z" else "Z"
                self._multiply(axis, qubits[:1], {parity})
                yield Line(f"OBSERVABLE_INCLUDE({number})", (qubits[0],), axis)

    def _undo_gate(self, name: str, first: int, second: int) -> None:
        x, z = self._x, self._z
        if name == "H":
            x[first], z[first] = z[first], x[first]
        elif name in ("S", "S_DAG"):
            z[first] ^= x[first]
        elif name == "CX":
            x[second] ^= x[first]
            z[first] ^= z[second]
        elif name == "CZ":
            z[first] ^= x[second]
            z[second] ^= x[first]
        elif name == "SWAP":
            x[first], x[second], z[first], z[second] = x[second], x[first], z[second], z[first]

    def reversed_lines(self) -> Iterator[Line]:
        """The stand-in as Stim can analyse it, from its last line to its first."""
        for line in reversed(self._stand_in.lines):
            check_deadline()
            name, qubits, axes, records, parity = line
            if name == "MPP":
                yield from self._collapse(axes, qubits)
                self._multiply(axes, qubits, self._readers.pop(records[0], set()))
            elif name == "R":
                yield from self._collapse("Z", qubits)
                del self._x[qubits[0]]
                self._z.pop(qubits[0], None)
            elif name == "FEEDBACK" or parity >= 0:
                readers = self._flipped_by(axes, qubits) if parity < 0 else {parity}
                self._multiply(axes, qubits, readers if parity >= 0 else set())
                for record in records:
                    self._readers[record] ^= readers
            elif name == T_GATE:
                # T turns an X error into X or Y, and S only into Y. With this rare Z, a decoder
                # has an explanation for either.
                self.behind_t |= self._x[qubits[0]]
                line = Line(f"Z_ERROR({min(self._stand_in.weakest, _STRONGEST_AT_T)!r})", qubits)
            else:
                self._undo_gate(name, qubits[0], qubits[-1])
            yield line
        for qubit in list(self._x):
            yield from self._collapse("Z", (qubit,))


def _spans(kind: str, numbers: Sequence[int]) -> str:
    """
    >>> _spans("detector", [0, 1, 2, 7])
    'detectors 0-2,7'
    """
    runs = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    ends = [[number for _, number in run] for _, run in runs]
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in ends]
    more = f" and others ({len(numbers)} in all)" * (len(spans) > _MOST_SPANS)
    return f"{kind}{'s' * (len(numbers) > 1)} {','.join(spans[:_MOST_SPANS])}{more}"


class ErrorModel:
    """What a decoder is told about a program.

    Args:
        coordinates: Of the detectors, by their numbers. Some decoders need them.
    """

    def __init__(
        self, program: Program, memory: float, coordinates: Mapping[int, list[float]] | None = None
    ) -> None:
        stim, self._program = library("stim"), program
        followed = _BackwardPass(StandIn(program, memory))
        lines = list(followed.reversed_lines())[::-1]
        for at, line in enumerate(lines if coordinates else ()):
            if coordinates and (place := coordinates.get(line.parity)):
                lines[at] = line._replace(name=f"DETECTOR({', '.join(map(repr, place))})")
        self._circuit = stim.Circuit(stim_text(lines))
        self._random, self._inexact = followed.random, followed.random | followed.behind_t

    def for_stim(self, decompose: bool = True) -> Any:
        """A `stim.DetectorErrorModel`, with errors split into edges where they can be."""
        check_deadline()
        settings = {"approximate_disjoint_errors": True, "allow_gauge_detectors": True}
        if decompose:
            # Stim gives up altogether on a channel that reaches more than 15 detectors.
            with suppress(ValueError):
                return self._circuit.detector_error_model(
                    decompose_errors=True, ignore_decomposition_failures=True, **settings
                )
        return self._circuit.detector_error_model(**settings)

    def warn(self, postselected: Iterable[int] = ()) -> None:
        """Name the parities that are behind T gates or random, unless they are post-selected."""
        count, inexact = self._program.num_detectors, sorted(self._inexact - set(postselected))
        detectors = [number for number in inexact if number < count]
        observables = [number - count for number in inexact[len(detectors) :]]
        kinds = ("detector", detectors), ("observable", observables)
        if names := " and ".join(_spans(*kind) for kind in kinds if kind[1]):
            warning = ErrorModelWarning(
                f"the error model is not exact for {names}, behind T gates or random without "
                "noise; it has S in place of each T"
            )
            warning.detectors, warning.observables = detectors, observables
            warnings.warn(warning, stacklevel=3)

    def signs(self) -> np.ndarray:
        """The value of each detector and then each observable in the stand-in, or 0 if random."""
        check_deadline()
        signs = np.concatenate(self._circuit.reference_detector_and_observable_signs())
        signs[list(self._random)] = False
        return signs.astype(np.uint8)


def without_detectors(program: Program, unread: np.ndarray) -> Program:
    """The program with these detectors always 0, and without probes. Its shots then cost less."""
    each = iter(unread.tolist())
    body = (
        Detector(()) if isinstance(step, Detector) and next(each) else step
        for step in program.body
        if not isinstance(step, Probe)
    )
    return replace(program, body=tuple(body))


def with_signs(program: Program, signs: np.ndarray) -> Program:
    """The program with a constant added to each detector and observable.

    An uncertain parity is counted from 0, and so with the stand-in's signs from the value that a
    decoder expects. A certain one is counted from its own value, whatever is added.
    """
    if not signs.any():
        return program
    one, each = program.num_bits, iter(signs.tolist())
    body = [
        Detector((*step.bits, one)) if isinstance(step, Detector) and next(each) else step
        for step in program.body
    ]
    body += [Observable(number, (one,)) for number, sign in enumerate(each) if sign]
    return replace(program, num_bits=one + 1, body=(Store(one, constant(1)), *body))
