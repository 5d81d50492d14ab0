"""Qiskit's sampler primitive."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub

from quipucut.formats import as_circuit
from quipucut.queries.readout import classical_bits
from quipucut.queries.sample import sample
from quipucut.runtime.options import make_options


class SamplerV2(BaseSamplerV2):
    """Takes the place of Qiskit's `StatevectorSampler`.

    Args:
        default_shots: For a run that names none.
        seed: With an integer, every run gives the same shots. Within a run, each circuit and each
            binding still draws its own.
        **keywords: Those of `quipucut.sample`, such as `method`.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(100)
    >>> _ = circuit.x(0)
    >>> circuit.measure_all()
    >>> SamplerV2().run([circuit], shots=5).result()[0].data.meas.get_int_counts()
    {1: 5}
    """

    def __init__(
        self,
        *,
        default_shots: int = 1024,
        seed: np.random.Generator | int | None = None,
        **keywords: Any,
    ) -> None:
        make_options(**keywords)
        self.default_shots = default_shots
        self.seed = seed
        self._keywords = keywords

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> PrimitiveJob:
        """Start sampling. A refusal is raised by the job's `result()`."""
        shots = self.default_shots if shots is None else shots
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        if not all(pub.circuit.cregs for pub in coerced):
            warnings.warn("a circuit has no classical register, so it gives no data", stacklevel=2)
        job = PrimitiveJob(self._run, coerced)
        job._submit()
        return job

    def _run(self, pubs: list[SamplerPub]) -> PrimitiveResult:
        rng = np.random.default_rng(self.seed)
        return PrimitiveResult([self._run_pub(pub, rng) for pub in pubs], metadata={"version": 2})

    def _shots(self, bound: Any, shots: int, rng: np.random.Generator) -> np.ndarray:
        circuit = as_circuit(bound)
        if not circuit.measured:
            return np.zeros((shots, bound.num_clbits), np.uint8)
        qubits = sample(circuit, shots, seed=rng, **self._keywords)
        return classical_bits(qubits, circuit.measured)

    def _run_pub(self, pub: SamplerPub, rng: np.random.Generator) -> SamplerPubResult:
        circuit = pub.circuit
        columns = {
            register.name: [circuit.find_bit(bit).index for bit in register]
            for register in circuit.cregs
        }
        packed = {
            name: np.zeros((*pub.shape, pub.shots, (len(places) + 7) // 8), np.uint8)
            for name, places in columns.items()
        }
        for index in np.ndindex(*pub.shape):
            bits = self._shots(pub.parameter_values.bind(circuit, index), pub.shots, rng)
            for name, places in columns.items():
                # A BitArray is big-endian, with a register's bit 0 lowest in its last byte.
                packed[name][index] = np.packbits(bits[:, places], 1, bitorder="little")[:, ::-1]
        data = {name: BitArray(packed[name], len(places)) for name, places in columns.items()}
        metadata = {"shots": pub.shots, "circuit_metadata": circuit.metadata}
        return SamplerPubResult(DataBin(**data, shape=pub.shape), metadata=metadata)
