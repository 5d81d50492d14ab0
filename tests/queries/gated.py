"""An evaluator that a test can stop at a chosen path. Workers import it by this name."""

import os
import time

from quipucut.backends.protocol import Evaluator


class Gated(Evaluator):
    """Logs each range to `folder`, and waits at path `gate` until a file `open` is there."""

    def __init__(self, inner, folder, gate=None):
        self.inner, self.folder, self.gate = inner, folder, gate
        self.method, self.circuit, self.paths = inner.method, inner.circuit, inner.paths
        self.seconds, self.memory = inner.seconds, inner.memory

    def describe(self):
        return self.inner.describe()

    def recipe(self):
        return self.inner.recipe()

    def amplitudes(self, bits, lo, hi):
        if lo == self.gate and not (self.folder / "open").exists():
            (self.folder / f"waiting-{os.getpid()}").touch()
            for _ in range(6000):
                if not (self.folder / "open").exists():
                    time.sleep(0.05)
        with (self.folder / "log").open("a") as log:
            print(lo, file=log)
        return self.inner.amplitudes(bits, lo, hi)
