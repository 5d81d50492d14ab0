"""What it takes to ask for a price, from a circuit's counts alone, with no kernel loaded."""

from quipucut.circuit.circuit import Circuit

MANY_ROTATIONS = 400
"""From here on, reducing the graph takes several times as long as pricing another method."""


def sketch_seconds(circuit: Circuit, depth: int = 1 << 30) -> float:
    """Growing and pricing a partition tree of at most `depth` levels."""
    width = circuit.num_qubits
    levels = min(max(depth, 1), max(1, width.bit_length() - 2))
    return 10e-6 + levels * circuit.num_gates * 15e-9 + 8e-9 * width**2


def usual_graph_seconds(circuit: Circuit) -> float:
    """Reducing and ordering a graph that keeps a vertex for each rotation."""
    return circuit.num_rotations * (1e-6 + 1.5e-9 * circuit.num_rotations)
