"""Clifft, with its own choice of passes, plan and batch size."""

from functools import partial
from typing import Any

from quipucut.bench.baselines import clifft as unitary
from quipucut.bench.baselines.noisy.base import (
    DETECTOR_MODES,
    FIRST_SHOT_MODES,
    NoisySampler,
    NoisyTask,
    Ways,
    unpacking,
)
from quipucut.errors import UnsupportedError


class Adapter(NoisySampler):
    package = "clifft"
    hint = unitary.Adapter.hint
    modes = (*DETECTOR_MODES, *FIRST_SHOT_MODES)

    def load(self) -> None:
        import clifft

        self.clifft = clifft

    def ways(self, task: NoisyTask) -> Ways:
        try:
            return self._ways(task)
        except (ValueError, OverflowError, self.clifft.ParseError) as error:
            raise UnsupportedError(str(error).partition("\n")[0]) from None

    def _ways(self, task: NoisyTask) -> Ways:
        clifft, parsed = self.clifft, self.clifft.parse(task.text)
        detectors = clifft.trace(parsed).num_detectors
        mask = None if task.mode in ("detectors", "packed") else [1] * detectors
        # Its own reference is one shot with the coherent errors left in, which may fire a detector.
        known = task.reference is not None
        reference = {"expected_detectors": task.reference, "normalize_syndromes": not known}
        program = (build := partial(clifft.compile, task.text, mask, **reference))()
        self.width = program.peak_active_width

        def lowered(_: int) -> Any:
            clifft.default_hir_pass_manager().run(traced := clifft.trace(parsed))
            return clifft.lower(traced, mask)

        survivors = partial(clifft.sample_survivors, program, keep_records=False)
        packed = partial(clifft.sample_detectors, program, bit_packed=True)
        ways: dict[str, Ways] = {
            "compile": {"lowered": lowered},
            "start": {"compiled": lambda _: build()},
            "postselected": {"survivors": lambda shots: survivors(shots).passed_shots},
            "packed": {"packed": packed},
            "detectors": {
                "bytes": partial(clifft.sample_detectors, program),
                "unpacked": unpacking(packed, detectors),
            },
        }
        return ways[task.mode]
