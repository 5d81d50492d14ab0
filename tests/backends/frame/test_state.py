import numpy as np
import pytest
import stim
from qiskit.quantum_info import Pauli, Statevector

from quipucut.backends.frame import runner
from quipucut.backends.frame import state as state_module
from quipucut.backends.frame.leaf import prepare
from quipucut.methods.options import make_options
from tests.chi_squared import SIGNIFICANCE, p_value
from tests.oracles import ANY_ANGLE, CLIFFORD, CLIFFORD_T, ours, random_gates, state_vector

OPTIONS = make_options(threads=2)


def frame(width, listed, options=OPTIONS):
    return prepare(ours(width, listed), options).state()


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(state_module, "BLOCK_BITS", 2)
    monkeypatch.setattr(state_module, "THREADED_RANK", 3)
    monkeypatch.setattr(state_module, "_LOOKUPS_PER_PIECE", 1)
    monkeypatch.setattr(state_module, "_LARGEST_BYTE_SUMS", 0)
    monkeypatch.setattr(runner, "THREADED_RANK", 3)


def check_state(width, listed, seed):
    vector = state_vector(width, listed)
    rng = np.random.default_rng(seed)
    paulis = rng.integers(4, size=(30, width), dtype=np.uint8)
    labels = ["".join("IXZY"[letter] for letter in row[::-1]) for row in paulis]
    expected = [Statevector(vector).expectation_value(Pauli(label)).real for label in labels]
    state = frame(width, listed)
    np.testing.assert_allclose(state.expectations(paulis), expected, atol=1e-12)
    assert p_value(state.sample(20_000, rng), abs(vector) ** 2) > SIGNIFICANCE
    np.testing.assert_allclose(state.expectations(paulis), expected, atol=1e-12)


@pytest.mark.parametrize("names", [CLIFFORD, CLIFFORD * 3 + ("t",), CLIFFORD_T, ANY_ANGLE])
def test_shots_and_expectations_match_qiskit(names):
    for seed in range(30):
        check_state(1 + seed % 8, random_gates(1 + seed % 8, 4 * seed, seed, names), seed)


def test_work_in_pieces(small_pieces):
    for seed in range(6):
        check_state(7, random_gates(7, 80, seed), seed)


def test_threads_do_not_change_the_shots(small_pieces):
    listed = random_gates(9, 100, 1)
    one, two = (
        frame(9, listed, make_options(threads=threads)).sample(3000, np.random.default_rng(5))
        for threads in (1, 2)
    )
    np.testing.assert_array_equal(one, two)


@pytest.mark.parametrize("width", [63, 64, 65, 150])
def test_wide_shots_have_exactly_the_support_that_stim_finds(width):
    listed = random_gates(width, 8 * width, width, (*CLIFFORD, "cx", "cx"))
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(width)
    for name, *qubits in listed:
        getattr(simulator, "s_dag" if name == "sdg" else name)(*qubits)
    shots = frame(width, listed).sample(4000, np.random.default_rng(0))
    assert len(np.unique(shots, axis=0)) == len(shots)
    for shot in shots[[0, 255, 256, -2, -1]]:
        copy, free = simulator.copy(), []
        for qubit, bit in enumerate(shot):
            free += [qubit] * (copy.peek_z(qubit) == 0)
            copy.postselect_z(qubit, desired_value=bool(bit))
    signs = 1.0 - 2.0 * shots[:, free]
    assert abs(signs.mean(axis=0)).max() < 0.09
    assert abs(signs.T @ signs / len(shots) - np.eye(len(free))).max() < 0.1
