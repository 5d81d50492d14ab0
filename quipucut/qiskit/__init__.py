"""Qiskit's primitives, run by quipu-cut."""

from quipucut.qiskit.estimator import EstimatorV2
from quipucut.qiskit.sampler import SamplerV2

__all__ = ["EstimatorV2", "SamplerV2"]
