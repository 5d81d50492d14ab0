"""The family `local`, against its definition and the ABSTRACTS files that it stands in for."""

from collections import Counter

import numpy as np
import pytest
from qiskit import qasm2

from tests.oracles import SHARED_CIRCUITS, needs_shared
from tests.workloads.qasm import circuit_of


def distances(circuits):
    """The share of CX gates at each distance from 0 to 49."""
    pairs = [
        [circuit.find_bit(qubit).index for qubit in gate.qubits]
        for circuit in circuits
        for gate in circuit.get_instructions("cx")
    ]
    return np.bincount(np.abs(np.diff(pairs)).ravel(), minlength=50) / len(pairs)


def shares(circuits):
    counts = sum((Counter(circuit.count_ops()) for circuit in circuits), Counter())
    return {name: count / counts.total() for name, count in counts.items()}


def test_counts_and_the_range_of_cx():
    near, far = (circuit_of("local", qubits=10, t=500, spread=spread) for spread in (0, 1000))
    assert (near.count_ops()["t"], near.size()) == (500, 4000)
    assert {gate.params[0] for gate in near.get_instructions("rx")} == {np.pi / 2}
    assert distances([near])[1] == 1
    # Of the 45 pairs, 10 - d are d apart.
    assert distances([far])[1:10] == pytest.approx(np.arange(9, 0, -1) / 45, abs=0.04)


@needs_shared
@pytest.mark.parametrize("spread", [0, 1, 2, 3])
def test_gates_and_distances_are_those_of_the_published_files(spread):
    files = SHARED_CIRCUITS.glob(f"abstracts/rct_q[345]0_*_sig{spread}_*.qasm")
    published = [qasm2.load(file) for file in files]
    generated = [circuit_of("local", qubits=40, t=800, spread=spread)]
    assert shares(generated) == pytest.approx(shares(published), abs=0.03)
    assert distances(generated) == pytest.approx(distances(published), abs=0.07)
