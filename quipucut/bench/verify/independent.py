"""An amplitude of a Clifford+T circuit, by a route that shares no code with any method.

Each T gate becomes a CX onto a new qubit, which is later projected on ⟨0| + e^(iπ/4)·⟨1|. Stim
writes the state as a graph, Cirq gives its phase, and numpy sums it as a product of two matrices.
"""

from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np
import stim
from qiskit import QuantumCircuit

from quipucut.errors import UnsupportedError

Gates = list[tuple[str, list[int]]]

_CLIFFORDS: dict[str, Any] = {"H": cirq.H, "S": cirq.S, "S_DAG": cirq.S**-1, "CX": cirq.CX}
_CLIFFORDS |= {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z, "CZ": cirq.CZ, "SWAP": cirq.SWAP}
_T_TURNS = {"T": 0.25, "T_DAG": -0.25}
_SWAPS = 5000
_MOST_BITS = 24


def _clifford_amplitude(gates: Gates, bits: list[int]) -> complex:
    qubits = cirq.LineQubit.range(len(bits))
    state = cirq.StabilizerChFormSimulationState(qubits=qubits, prng=np.random.RandomState(0))
    for name, targets in gates:
        cirq.act_on(_CLIFFORDS[name](*(qubits[target] for target in targets)), state)
    return complex(state.state.inner_product_of_state_and_x(cirq.big_endian_bits_to_int(bits)))


def _inverse(matrix: np.ndarray) -> tuple[np.ndarray, int]:
    """Over GF(2), with the corank. It is the inverse only if that is 0."""
    size = len(matrix)
    rows, corank = np.hstack([matrix % 2, np.eye(size, dtype=int)]), 0
    for column in range(size):
        row = column - corank
        if not rows[row:, column].any():
            corank += 1
            continue
        rows[row] ^= rows[row + rows[row:, column].argmax()] * (1 - rows[row, column])
        rows ^= np.outer(rows[:, column] * (np.arange(size) != row), rows[row])
    return rows[:, size:], corank


def _symplectic_basis(form: np.ndarray) -> np.ndarray:
    """Columns in which an invertible alternating form pairs the first half with the second."""
    left, firsts, seconds = list(np.eye(len(form), dtype=int)), [], []
    while left:
        first = left.pop()
        second = left.pop(next(at for at, one in enumerate(left) if first @ form @ one % 2))
        left = [(v + (v @ form @ second) * first + (v @ form @ first) * second) % 2 for v in left]
        firsts.append(first)
        seconds.append(second)
    return np.array(firsts + seconds).T


def _images(matrix: np.ndarray) -> np.ndarray:
    """matrix·u for every u, both as the bits of a number."""
    images = np.zeros(1, np.int64)
    for column in (1 << np.arange(len(matrix))) @ (matrix % 2):
        images = np.concatenate([images, images ^ column])
    return images


def _table(symmetric: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """i^(u·symmetric·u) · Π_j weights[j, u_j] for every u."""
    table = np.ones(1, complex)
    for bit, row in enumerate(symmetric):
        odd = np.bitwise_count(np.arange(len(table)) & row @ (1 << np.arange(len(row)))) & 1
        one = weights[bit, 1] * 1j ** row[bit] * (1 - 2.0 * odd)
        table = np.concatenate([table * weights[bit, 0], table * one])
    return table


def _walsh(table: np.ndarray) -> np.ndarray:
    """The transform along the first axis, in place."""
    for bit in range(len(table).bit_length() - 1):
        even, odd = table.reshape(1 << bit, 2, -1).swapaxes(0, 1)
        even[:], odd[:] = even + odd, even - odd
    return table


def _coupling_form(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """For thirds a, b and c: the maps to a and b from the parities u and v that they give c, the
    edges between a and b as a form Q(u, v), and how far all this is from being invertible."""
    (_, between, _), _, (from_a, from_b, _) = (np.hsplit(row, 3) for row in np.vsplit(edges, 3))
    (to_a, first), (to_b, second) = _inverse(from_a), _inverse(from_b)
    form = to_a.T @ between @ to_b % 2
    return to_a, to_b, form, 2 * (first + second) or min(1, _inverse(form + form.T)[1])


def _split_in_thirds(edges: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The graph, reordered so that `_coupling_form` can invert its maps.

    It is padded with vertices that are fixed at 0, whose edges are therefore free to choose.
    """
    rng, count = np.random.default_rng(0), len(edges)
    for third in range(max(2, 2 * -(-count // 6)), _MOST_BITS + 1, 2):
        padded = np.triu(rng.integers(2, size=(3 * third, 3 * third)), 1)
        padded += padded.T
        padded[:count, :count] = edges
        order, least = rng.permutation(3 * third), 4 * third
        for _ in range(_SWAPS):
            pair, trial = rng.integers(len(order), size=2), order.copy()
            trial[pair] = order[pair[::-1]]
            if (defect := _coupling_form(padded[np.ix_(trial, trial)])[3]) <= least:
                order, least = trial, defect
            if not least:
                held = np.vstack([weights, np.tile([1, 0], (3 * third - count, 1))])
                return padded[np.ix_(order, order)], held[order]
    raise UnsupportedError(f"a graph of {count} vertices is too large for the independent sum")


def graph_sum(edges: np.ndarray, weights: np.ndarray) -> complex:
    """Σ_y Π_v weights[v, y_v] · (-1)^(edges within y).

    That is Σ F(u)·G(v)·Ĥ(u + v)·(-1)^Q(u, v). In a symplectic basis, and up to phases that the
    three tables take, Q is the sign in a product of Pauli strings, so F and G multiply as matrices.
    """
    edges, weights = _split_in_thirds(edges, weights)
    to_a, to_b, form, _ = _coupling_form(edges)
    basis, size = _symplectic_basis(form + form.T), len(form)
    symmetric = (basis.T @ form @ basis + np.eye(size, k=-size // 2, dtype=int)) % 2
    phases, side = _table(symmetric, np.ones((size, 2))), 1 << size // 2
    thirds = (slice(start, start + size) for start in range(0, len(edges), size))
    tables = (_table(edges[own, own], weights[own]) for own in thirds)
    # The coefficient of X^x·Z^z is at [z, x], and its transform at [r, x] is entry [r ^ x, r].
    columns = np.arange(side)[:, None]
    rows = columns ^ np.arange(side)
    factors = []
    for to_own in (to_a, to_b):
        coefficients = next(tables)[_images(to_own @ basis)] / phases
        factors.append(np.empty((side, side), complex))
        factors[-1][rows, columns] = _walsh(coefficients.reshape(side, side))
    product = _walsh((factors.pop(0) @ factors.pop())[rows, columns]).ravel() / side
    return complex(product @ (_walsh(next(tables))[_images(basis)] * phases))


def _merge_twins(edges: np.ndarray, weights: np.ndarray) -> tuple[complex, np.ndarray, np.ndarray]:
    """A factor and a graph with the same sum, in which no two vertices have a cut of rank 1."""
    factor, vertex = 1 + 0j, 0
    while vertex < len(edges):
        (zero, one), neighbours = weights[vertex], np.flatnonzero(edges[vertex])
        differences = (edges ^ edges[vertex]).sum(axis=1) - 2 * edges[vertex]
        twins = np.setdiff1d(np.flatnonzero(differences == 0), vertex)
        if not len(neighbours):
            factor *= zero + one
        elif len(neighbours) == 1:
            weights[neighbours[0]] *= zero + one, zero - one
        elif len(twins):
            sign = 1 - 2 * edges[vertex, twins[0]]
            weights[twins[0]] = np.array([[zero, sign * one], [one, zero]]) @ weights[twins[0]]
        else:
            vertex += 1
            continue
        others = np.arange(len(edges)) != vertex
        edges, weights, vertex = edges[np.ix_(others, others)], weights[others], 0
    return factor, edges, weights


def _gates(circuit: QuantumCircuit) -> Iterator[tuple[str, list[int]]]:
    for instruction in circuit.data:
        name = instruction.name.upper().replace("DG", "_DAG")
        if name not in _CLIFFORDS | _T_TURNS:
            raise UnsupportedError(f"the independent sum takes Clifford+T, not {instruction.name}")
        yield name, [circuit.find_bit(qubit).index for qubit in instruction.qubits]


def independent_amplitude(circuit: QuantumCircuit, bits: str) -> complex:
    """⟨bits|circuit|0…0⟩, where character i is qubit i."""
    gates: Gates = []
    bras = [np.eye(2, dtype=complex)[int(bit)] for bit in bits]
    for name, qubits in _gates(circuit):
        if name in _T_TURNS:
            gates.append(("CX", [*qubits, len(bras)]))
            bras.append(np.array([1, np.exp(1j * np.pi * _T_TURNS[name])]))
        else:
            gates.append((name, qubits))
    simulator = stim.TableauSimulator(seed=0)
    simulator.set_num_qubits(len(bras))
    for name, qubits in gates:
        simulator.do(stim.CircuitInstruction(name, qubits))
    for qubit, bit in enumerate(bits):
        if simulator.peek_z(qubit) == (1 if bit == "1" else -1):
            return 0j
        simulator.postselect_z(qubit, desired_value=bit == "1")

    edges, weights = np.zeros((len(bras), len(bras)), int), np.array(bras)
    graph_gates: Gates = [("H", [qubit]) for qubit in range(len(bras))]
    for layer in simulator.current_inverse_tableau().inverse().to_circuit("graph_state"):
        if layer.name not in ("RX", "TICK"):
            graph_gates += [(layer.name, [t.value for t in one]) for one in layer.target_groups()]
    for name, qubits in reversed(graph_gates[len(bras) :]):
        if name == "CZ":
            edges[qubits, qubits[::-1]] ^= 1
        else:
            weights[qubits[0]] = weights[qubits[0]] @ cirq.unitary(_CLIFFORDS[name])
    # The two states differ by a factor, which any string that occurs in them shows.
    string = [int(bit) for bit in simulator.measure_many(*range(len(bras)))]
    factor = _clifford_amplitude(gates, string) / _clifford_amplitude(graph_gates, string)
    factor *= np.exp(1j * float(circuit.global_phase)) * 2.0 ** (-len(bras) / 2)
    fused, edges, weights = _merge_twins(edges, weights)
    return factor * fused * graph_sum(edges, weights)
