"""Qiskit's backend interface, for `transpile` and `run`."""

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any, Self

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

import quipucut
from quipucut.errors import InputError
from quipucut.formats.parameters import values_by_name
from quipucut.methods.options import DEVICES, KEYWORDS
from quipucut.methods.table import method_names
from quipucut.qiskit.jobs import generator
from quipucut.qiskit.options import AER_NAMES, AerOptions, checked_options
from quipucut.qiskit.results import BackendJob, experiment_result
from quipucut.qiskit.sampler import pub_bits
from quipucut.qiskit.saved import has_saves, saved_data
from quipucut.qiskit.target import simulator_target
from quipucut.runtime.keywords import checked_shots, unknown_keyword

_OURS = (*KEYWORDS, "max_rounds")
_NAMES = tuple(dict.fromkeys((*AER_NAMES, *_OURS)))


def _split(given: Mapping[str, Any]) -> tuple[AerOptions, dict[str, Any]]:
    """Aer's options, and the checked keywords of a query, in which ours take precedence."""
    for name in given:
        if name not in _NAMES:
            raise unknown_keyword(name, _NAMES, "QuipuCutSimulator")
    ours = {name: given[name] for name in _OURS if given.get(name) is not None}
    # Aer has options of these names too, with other values.
    for name, values in ("method", method_names()), ("device", DEVICES):
        if ours.get(name) not in values:
            ours.pop(name, None)
    aer = AerOptions({n: v for n, v in given.items() if n in AER_NAMES and n not in ours})
    checked_options(keywords := aer.keywords() | ours)
    if not checked_shots(given["shots"]):
        raise InputError("shots must be at least 1")
    return aer, keywords


def _pub(circuit: Any, binds: Any, shots: int) -> SamplerPub:
    """`binds` has a list of values for each parameter, as in Aer."""
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"run takes Qiskit circuits, not {type(circuit).__name__}")
    if not isinstance(binds, Mapping):
        raise InputError("each entry of parameter_binds must map parameters to lists of values")
    names = [parameter.name for parameter in circuit.parameters]
    if not (columns := values_by_name(names, binds)):
        return SamplerPub.coerce(circuit.copy(), shots)
    try:
        values = np.array(list(columns.values()), float)
        values = values.reshape(len(names), values.shape[-1] if values.ndim > 1 else 1)
    except (TypeError, ValueError):
        raise InputError("parameter_binds needs equally long lists of real numbers") from None
    # The job runs on another thread, while the caller may go on to change the circuit.
    return SamplerPub.coerce((circuit.copy(), {tuple(names): values.T}), shots)


class QuipuCutSimulator(BackendV2):
    """Takes the place of `AerSimulator` for `transpile` and `run`, at any width.

    Args:
        **options: Aer's, such as `shots`, `memory`, `seed_simulator` and `noise_model`, and the
            keywords of `quipucut.sample`. `method` may be one of Aer's or of ours. `basis_gates`,
            `coupling_map` and the noise model's gates limit what `transpile` gives.

    >>> from qiskit import QuantumCircuit, transpile
    >>> circuit = QuantumCircuit(100, 2)
    >>> _ = circuit.x(99), circuit.measure([0, 99], [0, 1])
    >>> backend = QuipuCutSimulator()
    >>> backend.run(transpile(circuit, backend), shots=5).result().get_counts()
    {'10': 5}
    """

    def __init__(self, **options: Any) -> None:
        about = "Exact simulation of near-Clifford circuits"
        super().__init__(name="quipucut", description=about, backend_version=quipucut.__version__)
        self._device: Target | None = None
        self._target: tuple[Any, Target] | None = None
        self.set_options(**options)

    @classmethod
    def from_backend(cls, backend: BackendV2, **options: Any) -> Self:
        """Make one with a device's gates, qubits and noise, or the options of an `AerSimulator`.

        `options` are the constructor's, and take precedence. `noise_model=None` leaves the noise
        out. Modelling the noise needs qiskit-aer.
        """
        theirs = AerOptions().with_backend(backend).backend_options
        if is_aer := hasattr(backend, "available_methods"):
            theirs |= {"shots": backend.options.shots, "memory": backend.options.memory}
        self = cls(**theirs | options)
        # A simulator without a coupling map stands for no device, and its own width would limit us.
        if backend.coupling_map is not None or not is_aer:
            self._device = backend.target
        return self

    @classmethod
    def _default_options(cls) -> Options:
        return Options(**dict.fromkeys(_NAMES) | {"shots": 1024, "memory": False})

    def set_options(self, **fields: Any) -> None:
        """Change the defaults of later runs. The names are the constructor's."""
        _split({**self.options, **fields})[0].noise()
        self.options.update_options(**fields)

    @property
    def target(self) -> Target:
        """The instructions that `transpile` may leave in a circuit."""
        options = self.options
        if self._device is not None and options.basis_gates is options.coupling_map is None:
            return self._device
        basis, model = options.basis_gates, options.noise_model
        if basis is None and model is not None and not model.is_ideal():
            # Any other gate would escape the noise.
            basis = model.basis_gates
        limits = copy(basis), options.coupling_map
        if self._target is None or self._target[0] != limits:
            self._target = limits, simulator_target(*limits)
        return self._target[1]

    @property
    def coupling_map(self) -> Any:
        """The pairs of qubits that gates may join, or None for all."""
        return self.target.build_coupling_map()

    @property
    def max_circuits(self) -> None:
        """A job may have any number of circuits."""

    def run(self, circuits: Any, parameter_binds: Any = None, **options: Any) -> BackendJob:
        """Start sampling. A refusal of a circuit is raised by the job's `result()`.

        Args:
            circuits: A `QuantumCircuit`, or a list of them. They need not be transpiled.
            parameter_binds: For each circuit, a dict with a list of values for each parameter.
                The result has an experiment for each circuit and each place in those lists.
            **options: The constructor's, for this run only.

        Returns:
            A job, whose `result()` has `get_counts` and, with `memory=True`, `get_memory`.
        """
        given = {**self.options, **options}
        if given["shots"] is None:
            given["shots"] = self.options.shots
        aer, keywords = _split(given)
        listed = isinstance(circuits, Iterable) and not isinstance(circuits, QuantumCircuit | str)
        circuits = list(circuits) if listed else [circuits]
        binds = [{}] * len(circuits) if parameter_binds is None else parameter_binds
        if not isinstance(binds, list | tuple) or len(binds) != len(circuits):
            raise InputError(f"parameter_binds must be a list of {len(circuits)}, one per circuit")
        pubs = [_pub(*pair, int(given["shots"])) for pair in zip(circuits, binds, strict=True)]
        noise, rng = aer.noise(), generator(aer.seed)

        saving = [has_saves(pub.circuit) for pub in pubs]

        def work() -> list[Any]:
            results = []
            for pub, saves in zip(pubs, saving, strict=True):
                every = pub_bits(pub, noise, keywords, rng)
                for index, bits in zip(np.ndindex(*pub.shape), every, strict=True):
                    bound = pub.parameter_values.bind(pub.circuit, index) if saves else None
                    saved = saved_data(bound, bool(noise), keywords) if saves else {}
                    results.append(
                        experiment_result(pub.circuit, pub.shots, bits, given["memory"], saved)
                    )
            return results

        return BackendJob(self, work, keywords.get("timeout"))
