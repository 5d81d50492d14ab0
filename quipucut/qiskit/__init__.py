"""Qiskit's primitives and backend, run by quipu-cut."""

from quipucut.qiskit.backend import QuipuCutSimulator
from quipucut.qiskit.estimator import EstimatorV2
from quipucut.qiskit.sampler import SamplerV2

__all__ = ["EstimatorV2", "QuipuCutSimulator", "SamplerV2"]
