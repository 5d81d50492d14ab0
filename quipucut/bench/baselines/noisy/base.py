"""What the study `programs` asks of a sampler. It may run where only its peer is installed."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from quipucut.bench.baselines.base import Batches, Call, Program, Simulator

DETECTOR_MODES = ("postselected", "detectors", "packed")
FIRST_SHOT_MODES = ("compile", "start")
CHECKED_SHOTS = 100_000

Ways = dict[str, Callable[[int], Any]]


class NoisyTask(NamedTuple):
    """A circuit's text, what is timed on it, and its detectors' noiseless values if known."""

    text: str
    mode: str
    reference: Sequence[int] | None


class NoisySampler(Simulator):
    """An adapter for noisy circuits, on one thread. A subclass gives `load` and `ways`.

    Attributes:
        modes: Those in which it takes part.
        width: Set by `ways`, if the sampler tells how many qubits its dense state needs.
    """

    choices: ClassVar = {}
    modes: ClassVar[Sequence[str]] = DETECTOR_MODES
    width: int | None = None

    def ways(self, task: NoisyTask) -> Ways:
        """Compile the circuit, and return functions of a number of shots. Each gives, by mode:

        postselected: The number of shots in which no detector fired.
        detectors: An array with a row for each shot, and a column for each detector.
        packed: The same with eight detectors in a byte, the first in its lowest bit.
        bits: A function, called off the clock, that returns each shot's classical bits as a row.
        compile, start: Anything. The call itself compiles, from a parsed circuit or from the text.
        """
        raise NotImplementedError

    def noisy_shots(
        self, program: Program, mode: str, reference: list[int] | None, shots: int
    ) -> Batches | Call:
        """The timed query. `shots` is for the mode `bits`; the others find their own best."""
        ways = self.ways(NoisyTask(Path(program.path).read_text(encoding="utf-8"), mode, reference))
        if mode in FIRST_SHOT_MODES:
            return Call({name: partial(way, 1) for name, way in ways.items()}, lambda _: {})
        # An array of detectors may take an eighth of the memory.
        fitting = int(self.memory / 8 / max(len(reference or ()), 64))
        most = {"bits": shots, "postselected": 2**32}.get(mode, fitting)
        width = {"width": self.width}
        return Batches(ways, lambda *call: _means(mode, *call) | width, most, fixed=mode == "bits")


def _means(mode: str, result: Any, shots: int) -> dict[str, Any]:
    """The share kept, or the mean of each column, on which the samplers must agree."""
    if mode == "postselected":
        return {"checked_shots": shots, "means": [result / shots]}
    rows = result() if mode == "bits" else result[:CHECKED_SHOTS]
    rows = np.unpackbits(rows, axis=1, bitorder="little") if mode == "packed" else rows
    return {"checked_shots": len(rows), "means": np.mean(rows, axis=0).tolist()}


def unpacking(packed: Callable[[int], Any], detectors: int) -> Callable[[int], Any]:
    """A way to the mode `detectors` through packed bits, which some samplers draw faster."""
    return lambda shots: np.unpackbits(packed(shots), 1, detectors, "little")
