"""Compiling the planner in a second process, while the first compiles the graph method.

numba compiles under one lock, so threads cannot share the work, and the planner's kernels take as
long as the graph method's. The two processes meet in the disk cache.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from quipucut.circuit import Circuit, CircuitBuilder
from quipucut.planner.select import price
from quipucut.runtime.cache import compile_listeners
from quipucut.runtime.options import Options
from quipucut.runtime.threads import available_cores

_FEW_ROTATIONS = 20
"""Up to here the graph method nearly always answers before the planner is asked."""


@contextmanager
def planner_compiled_alongside(circuit: Circuit, keywords: dict[str, Any]) -> Iterator[None]:
    """Start the second process if a kernel has to be compiled. It never outlives the block."""
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if not started:
            with suppress(OSError):
                command, silent = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
                started.append(
                    subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent)
                )

    spare_core = min(available_cores(), keywords.get("threads", 2)) > 1
    auto = keywords.get("method", "auto") == "auto"
    if auto and spare_core and circuit.num_rotations > _FEW_ROTATIONS:
        compile_listeners.append(start)
    try:
        yield
    finally:
        if start in compile_listeners:
            compile_listeners.remove(start)
        for process in started:
            process.kill()
            process.communicate()


def compile_planner() -> None:
    """Price a circuit that every method must work at, in the order in which `auto` asks them."""
    qubits = 24
    builder = CircuitBuilder(qubits)
    for layer in range(12):
        for qubit in range(qubits):
            builder.ry(0.1 * (1 + qubit + layer), qubit)
        for qubit in range(layer % 2, qubits, 2):
            builder.cz(qubit, (qubit + 1 + 2 * layer) % qubits)
    circuit = builder.build()
    for method in ("frame", "mps", "adaptive"):
        price(circuit, Options(method=method, threads=1))


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    gc.set_threshold(200_000)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    compile_planner()
