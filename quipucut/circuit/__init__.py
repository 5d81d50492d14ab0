"""Gates and the packed, immutable Circuit."""

from quipucut.circuit.builder import CircuitBuilder
from quipucut.circuit.circuit import Circuit

__all__ = ["Circuit", "CircuitBuilder"]
