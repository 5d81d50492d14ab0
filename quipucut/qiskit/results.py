"""The job and the results of Qiskit's backends."""

from collections import Counter
from collections.abc import Callable
from typing import Any
from uuid import uuid4

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, JobStatus, JobV1
from qiskit.result import Result
from qiskit.result.models import ExperimentResult, ExperimentResultData

from quipucut.qiskit.jobs import StoppableJob


def _outcomes(bits: np.ndarray) -> list[str]:
    """Each shot as a hexadecimal number, in which classical bit 0 is the lowest."""
    packed = np.ascontiguousarray(np.packbits(bits, axis=1, bitorder="little"))
    shots = packed.view(f"V{packed.shape[1]}").ravel().tolist()
    texts = {shot: hex(int.from_bytes(shot, "little")) for shot in set(shots)}
    return list(map(texts.__getitem__, shots))


def experiment_result(
    circuit: QuantumCircuit,
    shots: int,
    bits: np.ndarray | None,
    memory: bool,
    saved: dict[str, Any],
) -> ExperimentResult:
    """As in Aer, a circuit that measures nothing has no counts."""
    data = dict(saved)
    if bits is not None and bits.shape[1]:
        outcomes = _outcomes(bits)
        data |= {"counts": dict(Counter(outcomes)), "memory": outcomes if memory else None}
    header = {
        "name": circuit.name,
        "metadata": circuit.metadata,
        "n_qubits": circuit.num_qubits,
        "memory_slots": circuit.num_clbits,
        "qreg_sizes": [[register.name, register.size] for register in circuit.qregs],
        "creg_sizes": [[register.name, register.size] for register in circuit.cregs],
    }
    return ExperimentResult(shots, True, ExperimentResultData(**data), status="DONE", header=header)


class BackendJob(JobV1):
    """A run of `QuipuCutSimulator`. It starts at once, and `cancel()` or Ctrl-C stops it."""

    def __init__(
        self, backend: BackendV2, work: Callable[[], list[ExperimentResult]], timeout: float | None
    ) -> None:
        super().__init__(backend, job_id := str(uuid4()))

        def whole() -> Result:
            about = {"backend_name": backend.name, "backend_version": backend.backend_version}
            return Result(**about, job_id=job_id, success=True, results=work(), status="COMPLETED")

        self._running = StoppableJob(whole, timeout)

    def submit(self) -> None:
        """The job is running already."""

    def result(self, timeout: float | None = None) -> Any:
        """Wait for the `Result`, for at most `timeout` seconds. A refusal is raised here."""
        return self._running.result(timeout)

    def cancel(self) -> bool:
        return self._running.cancel()

    def status(self) -> JobStatus:
        return self._running.status()
