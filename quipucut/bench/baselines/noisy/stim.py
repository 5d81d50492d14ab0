"""Stim, on the circuits that have only Clifford gates."""

import re
from functools import partial

import numpy as np

from quipucut.bench.baselines.noisy.base import (
    DETECTOR_MODES,
    FIRST_SHOT_MODES,
    NoisySampler,
    NoisyTask,
    Ways,
    unpacking,
)
from quipucut.errors import UnsupportedError

_TAG = re.compile(r"^\s*\w+\[(T\b|R_|U3)", re.MULTILINE)


class Adapter(NoisySampler):
    package = "stim"
    modes = (*DETECTOR_MODES, *FIRST_SHOT_MODES)

    def load(self) -> None:
        import stim

        self.stim = stim

    def ways(self, task: NoisyTask) -> Ways:
        if _TAG.search(task.text):
            raise UnsupportedError("Stim would ignore the gates in the tags")
        parse = partial(self.stim.Circuit, task.text)
        try:
            sampler = (circuit := parse()).compile_detector_sampler()
        except ValueError as error:
            raise UnsupportedError(str(error).partition("\n")[0]) from None
        packed = partial(sampler.sample, bit_packed=True)
        ways: dict[str, Ways] = {
            "compile": {"default": lambda n: circuit.compile_detector_sampler().sample(n)},
            "start": {"default": lambda n: parse().compile_detector_sampler().sample(n)},
            "postselected": {"packed": lambda n: n - np.count_nonzero(packed(n).any(axis=1))},
            "packed": {"packed": packed},
            "detectors": {
                "bytes": sampler.sample,
                "unpacked": unpacking(packed, circuit.num_detectors),
            },
        }
        return ways[task.mode]
