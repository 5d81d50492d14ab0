"""Gates, the packed and immutable Circuit, and the Program that also measures and decides."""

from quipucut.circuit.builder import CircuitBuilder
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import Program

__all__ = ["Circuit", "CircuitBuilder", "Program"]
