"""Every method of the table, and noisy programs, against oracles on seeded circuits.

CI runs this file a second time under plain numba with bounds checks, where an index out of range
raises an error instead of reading or writing a neighbour's memory.
"""

import os
from functools import cache

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, Statevector

import quipucut
from quipucut.errors import MemoryBudgetError, TimeBudgetError
from quipucut.methods.table import method_names, names
from quipucut.runtime.jit.compiler import Kernel
from quipucut.runtime.jit.decorators import kernel
from quipucut.runtime.jit.intrinsics.rows import row_at
from quipucut.runtime.jit.intrinsics.simd import load, store
from tests.chi_squared import SIGNIFICANCE, p_value
from tests.oracles import AMPLITUDE_METHODS, CLIFFORD, bit_rows, ours, random_gates, state_vector
from tests.programs.oracle import distribution, kept_and_wrong
from tests.programs.random_programs import assert_follows, random_program, rows_of, spread_out

every_method = pytest.mark.parametrize("method", AMPLITUDE_METHODS)
PLACES = [0, 62, 63, 64, 69]


def few_rotations(num_qubits, seed, rotations=7):
    """Clifford gates with a few rotations, and few gates between the halves: every method copes."""
    rng, half = np.random.default_rng(seed), num_qubits // 2
    gates = [("h", qubit) for qubit in range(num_qubits)]
    for layer in range(rotations):
        for first, size in ((0, half), (half, num_qubits - half)):
            for name, *qubits in random_gates(size, 2 * size, rng, CLIFFORD):
                gates.append((name, *(first + qubit for qubit in qubits)))
        gates += random_gates(num_qubits, 1, rng, ("t", "rx", "ry", "p", "cp"))
        if half and layer % 3 == 1:
            gates.append(("cx", int(rng.integers(half)), int(rng.integers(half, num_qubits))))
    return gates


@cache
def circuit_and_state(num_qubits, seed, rotations=7):
    gates = few_rotations(num_qubits, seed, rotations)
    return ours(num_qubits, gates), state_vector(num_qubits, gates)


def likely_indices(state, count, seed):
    return np.random.default_rng(seed).choice(len(state), count, p=abs(state) ** 2)


@every_method
@pytest.mark.parametrize(("num_qubits", "rotations"), [(1, 3), (2, 4), (5, 7), (9, 9), (13, 12)])
def test_amplitudes(method, num_qubits, rotations):
    for seed in range(3):
        circuit, state = circuit_and_state(num_qubits, seed, rotations)
        indices = likely_indices(state, 9, seed)
        rows = bit_rows(indices, num_qubits)
        alone = complex(quipucut.amplitude(circuit, rows[0], method=method))
        assert alone == pytest.approx(state[indices[0]], rel=1e-9)
        together = quipucut.amplitudes(circuit, rows, method=method)
        np.testing.assert_allclose(together, state[indices], rtol=1e-9)


@pytest.mark.parametrize("method", names("cuts"))
@pytest.mark.parametrize("leaves", ["frame", "dense"])
@pytest.mark.parametrize("num_qubits", [1, 2, 5, 9])
def test_amplitudes_of_cuts_on_one_kind_of_leaf(method, leaves, num_qubits):
    circuit, state = circuit_and_state(num_qubits, 1)
    indices = likely_indices(state, 9, 0)
    rows = bit_rows(indices, num_qubits)
    alone = complex(quipucut.amplitude(circuit, rows[0], method=method, leaves=leaves))
    assert alone == pytest.approx(state[indices[0]], rel=1e-9)
    together = quipucut.amplitudes(circuit, rows, method=method, leaves=leaves)
    np.testing.assert_allclose(together, state[indices], rtol=1e-9)


@every_method
@pytest.mark.parametrize("num_qubits", [3, 7])
def test_shots_and_vectors(method, num_qubits):
    circuit, state = circuit_and_state(num_qubits, num_qubits)
    shots = quipucut.sample(circuit, 1001, seed=1, method=method)
    assert p_value(shots, abs(state) ** 2) > SIGNIFICANCE
    found = quipucut.statevector(circuit, bit_order="qiskit", method=method)
    np.testing.assert_allclose(found, state, atol=1e-12)


@pytest.mark.parametrize("method", method_names())
@pytest.mark.parametrize("num_qubits", [3, 7])
def test_means(method, num_qubits):
    circuit, state = circuit_and_state(num_qubits, num_qubits)
    letters = np.random.default_rng(1).choice(list("IXYZ"), (300, num_qubits))
    vector = Statevector(state)
    means = {label: vector.expectation_value(Pauli(label)).real for label in map("".join, letters)}
    for label in sorted(means, key=lambda label: -abs(means[label]))[:4]:
        mean = quipucut.expectation(circuit, label, bit_order="qiskit", method=method)
        assert mean == pytest.approx(means[label], abs=1e-10)


@every_method
def test_across_64_qubits(method):
    """A small state on scattered qubits, each of them then copied to the idle qubits after it."""
    gates = few_rotations(len(PLACES), 4)
    state = state_vector(len(PLACES), gates)
    placed = [
        (name, *(PLACES[one] if isinstance(one, int) else one for one in arguments))
        for name, *arguments in gates
    ]
    copies = [("cx", qubit - 1, qubit) for qubit in range(70) if qubit not in PLACES]
    circuit, repeats = ours(70, placed + copies), np.diff([*PLACES, 70])
    indices = likely_indices(state, 5, 0)
    rows = bit_rows(indices, len(PLACES)).repeat(repeats, axis=1)
    try:
        found = quipucut.amplitudes(circuit, rows, method=method, max_seconds=1)
    except (MemoryBudgetError, TimeBudgetError):
        assert method != "auto"
        pytest.skip("this method needs a table of all the qubits")
    np.testing.assert_allclose(found, state[indices], rtol=1e-9)
    shots = quipucut.sample(circuit, 301, seed=2, method=method)
    assert np.array_equal(shots, shots[:, PLACES].repeat(repeats, axis=1))
    assert p_value(shots[:, PLACES], abs(state) ** 2) > SIGNIFICANCE


@pytest.mark.parametrize("seed", range(8))
def test_noisy_programs(seed):
    program = random_program(seed, control=0.1 * (seed % 2))
    expected = distribution(program)
    for placed in (program, spread_out(program, PLACES[1:], 70)):
        assert_follows(rows_of(quipucut.run(placed, 3001, seed=seed)), expected)


@pytest.mark.parametrize("seed", range(200, 204))
def test_rates_of_rare_faults(seed):
    program = random_program(seed, strength=0.01, length=30)
    kept, wrong = kept_and_wrong(program)
    found = quipucut.rates(program, precision=1e-7, seed=seed, method="convolution")
    assert abs(found.acceptance - kept) <= 4 * found.acceptance_sigma + 1e-11
    assert abs(found.error_rate - wrong / kept) <= 4 * found.error_sigma + 1e-11


@kernel
def touch(rows, table, row, column, index):
    store(table, index, load(table, index))
    return row_at(rows, row)[column]


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="bounds are not checked")
def test_bounds_checks_cover_rows_and_vector_loads():
    assert isinstance(touch, Kernel) == (os.environ.get("QUIPUCUT_PLAIN_NUMBA") != "1")
    arrays = np.arange(6).reshape(2, 3), np.zeros(8, complex)
    assert touch(*arrays, 1, 2, 4) == 5
    for places in [(1, 3, 0), (2, 0, 0), (-1, 0, 0), (0, -1, 0), (0, 0, 5), (0, 0, -1)]:
        with pytest.raises(IndexError):
            touch(*arrays, *places)
