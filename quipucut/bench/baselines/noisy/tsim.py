"""Tsim on the processor, with its own choice of strategy and batch size."""

from functools import partial

import numpy as np

from quipucut.bench.baselines.noisy.base import NoisySampler, NoisyTask, Ways, unpacking
from quipucut.errors import UnsupportedError

_WARM_UP = "RX 0 1\nT 0 1\nCX 0 1\nDEPOLARIZE1(0.1) 0\nMX 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]"


class Adapter(NoisySampler):
    package = "bloqade-tsim"
    hint = "build its environment, given Python 3.12: make .venv-tsim/installed"

    def load(self) -> None:
        import tsim

        self.tsim = tsim
        # Its very first shots compile kernels for half a minute, which no time limit should count.
        for mode in ("postselected", "packed"):
            for way in self.ways(NoisyTask(_WARM_UP, mode, None)).values():
                way(1000)

    def ways(self, task: NoisyTask) -> Ways:
        try:
            circuit = self.tsim.Circuit(task.text)
            sampler = circuit.compile_detector_sampler(device="cpu")
        except ValueError as error:
            raise UnsupportedError(str(error).partition("\n")[0]) from None
        self.width = sampler.active_width
        # Its own reference is one shot with the coherent errors left in, which may fire a detector.
        needs_reference = task.reference is None or any(task.reference)
        sample = partial(sampler.sample, use_detector_reference_sample=needs_reference)
        packed = partial(sample, bit_packed=True)
        survivors = partial(packed, postselection_mask=np.ones(circuit.num_detectors, bool))
        ways: dict[str, Ways] = {
            "postselected": {"survivors": lambda shots: len(survivors(shots))},
            "packed": {"packed": packed},
            "detectors": {"bytes": sample, "unpacked": unpacking(packed, circuit.num_detectors)},
        }
        return ways[task.mode]
