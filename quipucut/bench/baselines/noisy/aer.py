"""Aer, on OpenQASM with measurements and feedback. Reading and transpiling are off its clock."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from quipucut.bench.baselines.noisy.base import NoisySampler, NoisyTask, Ways
from quipucut.errors import UnsupportedError


class Adapter(NoisySampler):
    package = "qiskit-aer"
    modes = ("bits",)

    def load(self) -> None:
        import qiskit
        from qiskit_aer import AerSimulator

        self.qiskit, self.backend = qiskit, partial(AerSimulator, max_parallel_threads=1)

    def ways(self, task: NoisyTask) -> Ways:
        qiskit = self.qiskit
        try:
            if "OPENQASM 2" in task.text:
                circuit = qiskit.QuantumCircuit.from_qasm_str(task.text)
            else:
                circuit = import_module("qiskit.qasm3").loads(task.text)
        except Exception as error:
            cause = str(error).partition("\n")[0]
            raise UnsupportedError(f"Qiskit cannot read it: {cause}") from None
        places = {bit: at for at, bit in enumerate(circuit.clbits)}
        order = [places[bit] for register in circuit.cregs for bit in register]

        def draw(backend: Any, ready: Any, shots: int) -> Callable[[], np.ndarray]:
            result = backend.run(ready, shots=shots).result()
            if not result.success:
                raise UnsupportedError(result.status)
            counts = result.data()["counts"]
            rows = ([int(key, 16) >> at & 1 for at in range(len(order))] for key in counts)
            return lambda: np.repeat(np.array(list(rows)), list(counts.values()), axis=0)

        ways: Ways = {}
        for name in ("automatic", "statevector", "branching", "matrix_product_state"):
            method = "statevector" if name == "branching" else name
            backend = self.backend(method=method, shot_branching_enable=name == "branching")
            ready, gates = circuit, circuit.count_ops().keys() - {"barrier"}
            with suppress(qiskit.QiskitError):
                if not gates <= set(backend.operation_names):
                    ready = qiskit.transpile(circuit, backend, optimization_level=0)
                ways[name] = partial(draw, backend, ready)
        if not ways:
            raise UnsupportedError("none of its methods takes the circuit")
        return ways
