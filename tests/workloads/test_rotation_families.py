"""The families with arbitrary angles, against exact evolution and Qiskit's own constructions."""

import math
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp, Statevector, entropy, partial_trace
from scipy.linalg import expm

from quipucut.workloads.fermions import syk_couplings
from tests.workloads.qasm import circuit_of, crossings, state_of


def matrix(num_qubits, label, qubits):
    return SparsePauliOp.from_sparse_list([(label, qubits, 1)], num_qubits).to_matrix()


def gammas(num_qubits, sites):
    return [
        matrix(num_qubits, "Z" * site + letter, range(site + 1))
        for site in range(sites)
        for letter in "XY"
    ]


def quartic(couplings, modes):
    return sum(
        value * reduce(np.matmul, (modes[index] for index in quadruple))
        for quadruple, value in couplings.items()
    )


def assert_first_order(family, exact, steps, **parameters):
    """Four times the steps leave a quarter of the error, phase included."""
    coarse, fine = (
        np.linalg.norm(state_of(family, steps=count, **parameters).data - exact)
        for count in (steps, 4 * steps)
    )
    assert fine < 0.06
    assert coarse / fine == pytest.approx(4, rel=0.15)


def test_trotter_converges_to_the_ising_evolution():
    fields = np.random.default_rng(0).uniform(0.5, 1.5, 5)
    hamiltonian = sum(field * matrix(5, "X", [site]) for site, field in enumerate(fields))
    hamiltonian += sum(matrix(5, "ZZ", [site, site + 1]) for site in range(4))
    assert_first_order("trotter", expm(-1j * hamiltonian)[:, 0], 12, qubits=5, time=1)


def test_syk_converges_to_the_exact_evolution():
    hamiltonian = quartic(syk_couplings(np.random.default_rng(0), 8, 12), gammas(4, 4))
    assert_first_order("syk", expm(-2j * hamiltonian)[:, 0], 3, qubits=4, terms=12, time=2)


@pytest.mark.parametrize("terms", [0, 600])
def test_syk_has_the_standard_variance_however_sparse(terms):
    couplings = syk_couplings(np.random.default_rng(1), 20, terms)
    assert len(couplings) == (terms or math.comb(20, 4))
    second_moment = sum(value**2 for value in couplings.values())
    assert second_moment == pytest.approx(math.comb(20, 4) * 6 / 20**3 / 16, rel=0.15)


def test_wormhole_follows_the_coupled_hamiltonian():
    modes = gammas(8, 5)
    left, right = modes[::2], modes[1::2]
    couplings = syk_couplings(np.random.default_rng(0), 5, 3)
    sides = [2 * quartic(couplings, side) for side in (left, right)]
    assert np.allclose((sides[0] - sides[1])[:, 0], 0), "the start is a thermofield double"
    hamiltonian = sum(sides) + 0.5j * sum(a @ b for a, b in zip(left, right, strict=True))

    def swap(qubit, x, y):
        pairs = zip("XYZ", (x, y, -1j * x @ y), strict=True)
        total = np.eye(256) + sum(matrix(8, name, [qubit]) @ other for name, other in pairs)
        return np.exp(-0.25j * np.pi) * total / 2

    start = np.zeros(256)
    start[[0, 0b0110_0000]] = math.sqrt(0.5)
    exact = swap(7, *right[:2]) @ expm(-1j * hamiltonian) @ swap(6, *left[:2]) @ start
    assert_first_order("wormhole", exact, 3, qubits=8, terms=3, coupling=2, time=1)


def test_the_wormhole_carries_a_qubit_only_when_the_sides_are_coupled():
    def mutual_information(**parameters):
        state = state_of("wormhole", qubits=9, **parameters)
        pair = partial_trace(state, [*range(6), 7])
        return sum(entropy(partial_trace(pair, [q])) for q in range(2)) - entropy(pair)

    assert mutual_information(coupling=0, time=math.pi / 2) == pytest.approx(2)
    assert mutual_information() > 1.5
    assert mutual_information(mu=0) < 0.1


def test_ansatz_is_qiskits_efficient_su2():
    circuit = circuit_of("ansatz", qubits=6, depth=3)
    expected = QuantumCircuit(6)
    expected.x(range(3))
    angles = [gate.params[0] for gate in circuit.data if gate.params]
    expected.compose(
        efficient_su2(6, entanglement="linear").assign_parameters(angles), inplace=True
    )
    assert np.allclose(Statevector(circuit).data, Statevector(expected).data)


@pytest.mark.parametrize(
    ("family", "parameters"),
    [("rotations", {"depth": 16}), ("unstructured", {"rotations": 80, "depth": 30})],
)
def test_random_circuits_reach_the_porter_thomas_distribution(family, parameters):
    probabilities = state_of(family, qubits=10, **parameters).probabilities()
    assert 2**10 * np.sum(probabilities**2) == pytest.approx(2, rel=0.15)


def test_mismatched_halves_differ_as_named():
    circuit = circuit_of("mismatched", qubits=12, left="frame", right="line", cross=3, t=5)
    assert crossings(circuit, range(6), range(6, 12)) == 3
    assert circuit.count_ops()["t"] == 5
    rotated = {circuit.find_bit(gate.qubits[0]).index for gate in circuit.data if gate.params}
    assert rotated == set(range(6, 12))

    def far_gates(circuit):
        return sum(crossings(circuit, [q], range(q + 2, 12)) for q in range(6, 10))

    assert far_gates(circuit) == 0
    assert far_gates(circuit_of("mismatched", qubits=12, right="dense")) > 5
