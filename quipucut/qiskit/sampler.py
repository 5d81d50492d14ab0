"""Qiskit's sampler primitive."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any, Self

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

from quipucut.circuit import Program
from quipucut.formats.qiskit.aer_noise import NoiseRules
from quipucut.methods.options import KEYWORDS, check_budget
from quipucut.qiskit.bindings import Bindings
from quipucut.qiskit.jobs import StoppableJob, generator
from quipucut.qiskit.options import AerOptions, checked_options, for_programs
from quipucut.queries.readout import classical_bits
from quipucut.queries.run import run
from quipucut.queries.sample import sample
from quipucut.runtime.keywords import checks_keywords


def pub_bits(
    pub: SamplerPub, noise: NoiseRules | None, keywords: dict[str, Any], rng: np.random.Generator
) -> Iterator[np.ndarray | None]:
    """For each set of values, a row of classical bits for each shot. None if none is measured."""
    for bound in Bindings(pub, noise).circuits():
        if isinstance(bound, Program):
            yield run(bound, pub.shots, seed=rng, **for_programs(keywords)).bits
        elif bound.measured:
            yield classical_bits(sample(bound, pub.shots, seed=rng, **keywords), bound.measured)
        else:
            yield None


def _result_bytes(pub: SamplerPub) -> int:
    shot_bytes = sum((len(register) + 7) // 8 for register in pub.circuit.cregs)
    return int(min(pub.shots, 10**200) * pub.size * shot_bytes)


def _run_pub(
    pub: SamplerPub, noise: NoiseRules | None, keywords: dict[str, Any], rng: np.random.Generator
) -> SamplerPubResult:
    circuit = pub.circuit
    columns = {
        register.name: [circuit.find_bit(bit).index for bit in register]
        for register in circuit.cregs
    }
    packed = {
        name: np.zeros((*pub.shape, pub.shots, (len(places) + 7) // 8), np.uint8)
        for name, places in columns.items()
    }
    every = pub_bits(pub, noise, keywords, rng)
    for index, bits in zip(np.ndindex(*pub.shape), every, strict=True):
        if bits is None:
            continue
        for name, places in columns.items():
            # A BitArray is big-endian, with a register's bit 0 lowest in its last byte.
            packed[name][index] = np.packbits(bits[:, places], 1, bitorder="little")[:, ::-1]
    data = {name: BitArray(packed[name], len(places)) for name, places in columns.items()}
    metadata = {"shots": pub.shots, "circuit_metadata": circuit.metadata}
    return SamplerPubResult(DataBin(**data, shape=pub.shape), metadata=metadata)


class SamplerV2(BaseSamplerV2):
    """Takes the place of Qiskit's `StatevectorSampler`, and of Aer's `SamplerV2`.

    Args:
        default_shots: For a run that names none.
        seed: With an integer, every run gives the same shots. Within a run, each circuit and each
            binding still draws its own.
        options: Aer's `backend_options` and `run_options`. The other arguments take precedence.
        **keywords: Those of `quipucut.sample`, such as `method` and `max_rounds`.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(100)
    >>> _ = circuit.x(0)
    >>> circuit.measure_all()
    >>> SamplerV2().run([circuit], shots=5).result()[0].data.meas.get_int_counts()
    {1: 5}
    """

    @checks_keywords(*KEYWORDS, "max_rounds")
    def __init__(
        self,
        *,
        default_shots: int = 1024,
        seed: np.random.Generator | int | None = None,
        options: Any = None,
        **keywords: Any,
    ) -> None:
        self.default_shots = default_shots
        self.seed = seed
        self.options = AerOptions.of(options)
        self._keywords = keywords
        checked_options(self.options.keywords() | keywords)
        self.options.noise()

    @classmethod
    def from_backend(cls, backend: Any, **arguments: Any) -> Self:
        """Make one with the noise and options of an `AerSimulator`, or the noise of a device.

        The other arguments are the constructor's, and take precedence.
        """
        options = AerOptions.of(arguments.pop("options", None)).with_backend(backend)
        return cls(options=options, **arguments)

    @checks_keywords()
    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> PrimitiveJob:
        """Start sampling. A refusal is raised by the job's `result()`."""
        shots = self.default_shots if shots is None else shots
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        if not all(pub.circuit.cregs for pub in coerced):
            warnings.warn("a circuit has no classical register, so it gives no data", stacklevel=3)
        keywords, noise = self.options.keywords() | self._keywords, self.options.noise()
        seed = self.options.seed if self.seed is None else self.seed

        def work() -> PrimitiveResult:
            rng = generator(seed)
            held = sum(map(_result_bytes, coerced))
            check_budget(0.0, held, checked_options(keywords), "holding the shots")
            results = [_run_pub(pub, noise, keywords, rng) for pub in coerced]
            return PrimitiveResult(results, metadata={"version": 2})

        return StoppableJob(work, keywords.get("timeout"))
