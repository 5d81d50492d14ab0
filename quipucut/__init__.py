"""Exact simulation of near-Clifford quantum circuits.

>>> import quipucut
>>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
>>> round(quipucut.amplitude(bell, "11").real, 6)
0.707107
"""

from importlib import import_module
from typing import Any

from quipucut.errors import (
    BudgetError,
    ErrorModelWarning,
    InputError,
    KeywordError,
    MemoryBudgetError,
    PrecisionWarning,
    QuipuCutError,
    ReferenceValueWarning,
    TimeBudgetError,
    UnderflowWarning,
    UnsupportedError,
)

__version__ = "0.1.0"

# Loaded on first use, so that `quipucut --help` pays for neither numba nor Qiskit.
# `__init__.pyi` lists the same names for editors, type checkers and the manual.
_HOMES = {
    "Amplitude": "quipucut.planner.result",
    "Circuit": "quipucut.circuit",
    "CircuitBuilder": "quipucut.circuit",
    "Equivalence": "quipucut.reductions.equivalence.result",
    "Expectation": "quipucut.observables.result",
    "Expectations": "quipucut.observables.result",
    "Fault": "quipucut.programs.rare.explanation",
    "FaultSet": "quipucut.programs.rare.explanation",
    "NoiseShare": "quipucut.programs.rare.explanation",
    "Plan": "quipucut.queries.plan",
    "Program": "quipucut.circuit",
    "ProgramPlan": "quipucut.queries.program_plan",
    "QueryPlan": "quipucut.queries.plan",
    "Rates": "quipucut.programs.rare.estimates",
    "Records": "quipucut.queries.records",
    "Tally": "quipucut.queries.records",
    "amplitude": "quipucut.queries.amplitude",
    "amplitudes": "quipucut.queries.amplitude",
    "count": "quipucut.queries.run",
    "detector_error_model": "quipucut.queries.error_model",
    "dumps": "quipucut.formats",
    "equivalent": "quipucut.queries.equivalence",
    "expectation": "quipucut.queries.expectation",
    "expectations": "quipucut.queries.expectation",
    "gradient": "quipucut.queries.gradient",
    "load": "quipucut.formats",
    "loads": "quipucut.formats",
    "marginals": "quipucut.queries.expectation",
    "overlap": "quipucut.queries.equivalence",
    "plan": "quipucut.queries.plan",
    "probabilities": "quipucut.queries.probabilities",
    "rates": "quipucut.queries.rates",
    "run": "quipucut.queries.run",
    "sample": "quipucut.queries.sample",
    "statevector": "quipucut.queries.statevector",
    "trace": "quipucut.queries.equivalence",
    "warm": "quipucut.runtime.jit.warming",
    "with_noise": "quipucut.formats.qiskit.aer_noise",
}
_PACKAGES = ("cirq", "formats", "qiskit", "sinter")

__all__ = [
    "BudgetError",
    "ErrorModelWarning",
    "InputError",
    "KeywordError",
    "MemoryBudgetError",
    "PrecisionWarning",
    "QuipuCutError",
    "ReferenceValueWarning",
    "TimeBudgetError",
    "UnderflowWarning",
    "UnsupportedError",
]
__all__.extend(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"quipucut.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'quipucut' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
