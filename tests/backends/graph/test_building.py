"""The planner can only bound a reduction whose efforts are announced before they are spent."""

import numpy as np

import quipucut
from quipucut.backends.graph.rewriting.building import open_graph
from quipucut.backends.protocol import NO_SLOTS
from quipucut.circuit.gates import Z
from quipucut.costs.choice import conclude, returned
from quipucut.costs.constants import GRAPH_REDUCTION
from quipucut.passes.parts import sandwich
from quipucut.workloads.registry import generate


def mirrored():
    """Nearly all of its work is in its last gates."""
    circuit = quipucut.loads(generate("quantum_volume", seed=7, qubits=10))
    return sandwich(circuit, np.array([Z]), np.array([3]))


def test_efforts_cover_work_that_comes_late():
    graph, announced = conclude(returned(open_graph(mirrored(), NO_SLOTS[0], 1e9)))
    assert 0.9 < announced / (GRAPH_REDUCTION * graph.nanoseconds) < 2.1


def test_closing_is_announced():
    graph, _ = conclude(returned(open_graph(mirrored(), NO_SLOTS[0], 1e9)))
    (_, spent), announced = conclude(returned(graph.close(np.zeros(10, np.uint8))))
    assert announced > 1e-9 * spent
