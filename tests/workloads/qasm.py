"""Generated circuits as Qiskit reads them."""

from qiskit import qasm2
from qiskit.quantum_info import Statevector

from quipucut.workloads.registry import generate


def circuit_of(family, seed=0, **parameters):
    return qasm2.loads(generate(family, seed=seed, **parameters))


def state_of(family, seed=0, **parameters):
    return Statevector(circuit_of(family, seed, **parameters))


def state_after(program):
    return Statevector(qasm2.loads(program.qasm()))


def crossings(circuit, left, right):
    """How many gates touch both groups of qubits."""
    supports = [{circuit.find_bit(qubit).index for qubit in gate.qubits} for gate in circuit.data]
    return sum(bool(support & set(left) and support & set(right)) for support in supports)
