"""The `options=` of Aer's primitives, as quipu-cut's keywords."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from numbers import Real
from typing import Any, Self

from qiskit.providers import BackendV2

from quipucut.errors import InputError
from quipucut.formats.qiskit.aer_noise import NoiseRules
from quipucut.methods import options as query_options
from quipucut.queries.program_arguments import checked_rounds
from quipucut.runtime.keywords import unknown_keyword

_METHODS = {
    "automatic": "auto",
    "statevector": "dense",
    "matrix_product_state": "mps",
    "stabilizer": "auto",
    "extended_stabilizer": "auto",
    "density_matrix": "auto",
    "tensor_network": "auto",
}
_MEANINGFUL = ("method", "max_parallel_threads", "max_memory_mb", "seed_simulator", "noise_model")
# These say how Aer works or how far it may approximate, and cannot change an exact result.
_WITHOUT_EFFECT = """
    accept_distributed_results basis_gates batched_shots_gpu batched_shots_gpu_max_qubits
    blocking_enable blocking_qubits chop_threshold chunk_swap_buffer_qubits coupling_map
    cuStateVec_enable device enable_truncation executor extended_stabilizer_approximation_error
    extended_stabilizer_metropolis_mixing_time extended_stabilizer_norm_estimation_repetitions
    extended_stabilizer_norm_estimation_samples extended_stabilizer_parallel_threshold
    extended_stabilizer_probabilities_snapshot_samples extended_stabilizer_sampling_method
    fusion_enable fusion_max_qubit fusion_threshold fusion_verbose
    matrix_product_state_max_bond_dimension matrix_product_state_truncation_threshold max_job_size
    max_parallel_experiments max_parallel_shots max_shot_size memory mps_lapack mps_log_data
    mps_omp_threads mps_parallel_threshold mps_sample_measure_algorithm mps_swap_direction
    num_threads_per_device precision runtime_parameter_bind_enable shot_branching_enable
    shot_branching_sampling_enable shots stabilizer_max_snapshot_probabilities
    statevector_parallel_threshold statevector_sample_measure_opt target_gpus
    tensor_network_num_sampling_qubits use_cuTensorNet_autotuning validation_threshold
    zero_threshold
"""
AER_NAMES = (*_MEANINGFUL, *_WITHOUT_EFFECT.split())
"""Every option of AerSimulator."""


def checked_options(keywords: dict[str, Any]) -> query_options.Options:
    checked_rounds(keywords.get("max_rounds", 1))
    common = {k: v for k, v in keywords.items() if k not in ("max_rounds", "cutoff")}
    return query_options.with_cutoff(query_options.make_options(**common), keywords.get("cutoff"))


def for_programs(keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords, without those that choose among the methods for unitary circuits."""
    kept = *query_options.PROGRAM_KEYWORDS, "max_rounds"
    return {name: value for name, value in keywords.items() if name in kept}


@dataclass(slots=True)
class AerOptions:
    """As in Aer, both dicts take AerSimulator's options, and `run_options` has the last word."""

    backend_options: dict[str, Any] = field(default_factory=dict)
    run_options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Any) -> Self:
        """From None, a dict, or the `options` of another primitive."""
        if is_dataclass(options):
            options = {entry.name: getattr(options, entry.name) for entry in fields(options)}
        if not isinstance(options, Mapping | None):
            raise InputError(f"options must be a dict, not {type(options).__name__}")
        known = [entry.name for entry in fields(cls)]
        for name in options or ():
            if name not in known:
                raise unknown_keyword(name, known, "options")
        return cls(**options or {})

    def with_backend(self, backend: Any) -> Self:
        """These options, over those of an AerSimulator or of Aer's model of any other backend."""
        try:
            from qiskit_aer import AerSimulator
        except ImportError:
            raise InputError("from_backend needs qiskit-aer, which models the noise") from None
        if not isinstance(backend, BackendV2):
            raise InputError(f"from_backend takes a Qiskit backend, not {type(backend).__name__}")
        if not isinstance(backend, AerSimulator):
            backend = AerSimulator.from_backend(backend)
        theirs = {name: getattr(backend.options, name, None) for name in _MEANINGFUL}
        return replace(self, backend_options=theirs | dict(self.backend_options or {}))

    def _given(self) -> dict[str, Any]:
        given = {}
        for where in ("backend_options", "run_options"):
            if not isinstance(group := getattr(self, where) or {}, Mapping):
                raise InputError(f"{where} must be a dict, not {type(group).__name__}")
            for name, value in group.items():
                if name not in AER_NAMES:
                    raise unknown_keyword(name, AER_NAMES, where)
                if value is not None:
                    given[name] = value
        return given

    @property
    def seed(self) -> Any:
        return self._given().get("seed_simulator")

    def noise(self) -> NoiseRules | None:
        model = self._given().get("noise_model")
        return None if model is None or getattr(model, "is_ideal", bool)() else NoiseRules(model)

    def keywords(self) -> dict[str, Any]:
        """The query keywords that these options stand for."""
        given = self._given()
        keywords: dict[str, Any] = {}
        if "method" in given:
            if str(given["method"]) not in _METHODS:
                raise InputError(
                    f"unknown Aer method {given['method']!r}; choose from {', '.join(_METHODS)}, "
                    "or give one of quipu-cut's with the keyword method"
                )
            keywords["method"] = _METHODS[given["method"]]
        # In Aer, 0 asks for the default, and -1 MB for no limit.
        if threads := given.get("max_parallel_threads"):
            keywords["threads"] = threads
        if megabytes := given.get("max_memory_mb"):
            if not isinstance(megabytes, Real):
                raise InputError(f"max_memory_mb must be a number, not {megabytes!r}")
            keywords["max_memory"] = math.inf if megabytes == -1 else float(megabytes) * 2**20
        return keywords


@dataclass(slots=True)
class EstimatorOptions(AerOptions):
    default_precision: float = 0.0
