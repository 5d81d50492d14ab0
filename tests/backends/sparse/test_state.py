"""The method `sparse` against Qiskit and against known states."""

import math
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector
from qiskit.synthesis import synth_qft_full

import quipucut
from quipucut.circuit import CircuitBuilder
from quipucut.errors import PrecisionWarning, UnderflowWarning
from quipucut.formats import as_circuit
from tests.backends.sparse.circuits import controlled_gates
from tests.chi_squared import SIGNIFICANCE, p_value
from tests.oracles import bit_rows

SPARSE = {"method": "sparse"}


@pytest.mark.parametrize("seed", range(24))
def test_whole_and_lowered_gates_give_qiskits_state(seed):
    source = controlled_gates(5 + seed % 4, 2 + 2 * seed, seed)
    circuit, state = as_circuit(source), Statevector(source).data
    inverse = Statevector(source.inverse()).data
    for given, expected in [
        (circuit, state),
        (circuit.lowered(), state),
        (circuit.lowered().inverse(), inverse),
    ]:
        found = quipucut.statevector(given, bit_order="qiskit", **SPARSE)
        np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("count", [3, 8, 40])
@pytest.mark.parametrize(
    ("width", "places"),
    [(64, [63, 0, 31, 32, 62, 1, 7]), (200, [64, 127, 63, 128, 199, 0, 191])],
)
def test_every_query_across_words(width, places, count):
    """Short circuits leave some qubits lone, and long ones fill more than a word of each column."""
    small = QuantumCircuit(7)
    small.ry(0.9, [0, 3, 5])
    small.compose(controlled_gates(7, count, count), inplace=True)
    circuit, state = as_circuit(QuantumCircuit(width).compose(small, places)), Statevector(small)
    rows = np.zeros((129, width), np.uint8)
    rows[:128, places], rows[128, 2] = bit_rows(np.arange(128), 7), 1
    found = quipucut.amplitudes(circuit, rows, **SPARSE)
    np.testing.assert_allclose(found, [*state.data, 0], atol=1e-12)

    shots = quipucut.sample(circuit, 3000, seed=1, **SPARSE)
    assert shots.sum() == shots[:, places].sum()
    assert p_value(shots[:, places], state.probabilities()) > SIGNIFICANCE

    rng = np.random.default_rng(count)
    strings = rng.choice(list("IXYZ"), (200, 7), p=[0.55, 0.15, 0.15, 0.15])
    strings[:, 0] = np.where((strings == "I").all(1), "Y", strings[:, 0])
    texts = [" ".join(map("{}{}".format, string, places)) for string in strings]
    means = [state.expectation_value(Pauli("".join(one[::-1]))).real for one in strings]
    np.testing.assert_allclose(quipucut.expectations(circuit, texts, **SPARSE), means, atol=1e-12)

    asked = [5, 0, 6, 3]
    chances = quipucut.probabilities(
        circuit, [places[at] for at in asked], bit_order="qiskit", **SPARSE
    )
    np.testing.assert_allclose(chances, state.probabilities(asked), atol=1e-12)
    ones = [state.probabilities([qubit])[1] for qubit in range(7)]
    np.testing.assert_allclose(quipucut.marginals(circuit, **SPARSE)[places], ones, atol=1e-12)


def test_a_fourier_adder_keeps_one_entry():
    bits, first, second = 70, 0x2B_1234_5678_9ABC_DEF1, 0x19_F0E1_D2C3_B4A5_9687
    circuit, register = QuantumCircuit(2 * bits), range(bits, 2 * bits)
    circuit.x([at for at in range(2 * bits) if (first | second << bits) >> at & 1])
    fourier = synth_qft_full(bits, do_swaps=False)
    circuit.compose(fourier, register, inplace=True)
    for low in range(bits):
        for high in range(low, bits):
            circuit.cp(math.pi / 2 ** (high - low), low, bits + high)
    circuit.compose(fourier.inverse(), register, inplace=True)
    total = first | (first + second) % 2**bits << bits
    plan = quipucut.plan(circuit, **SPARSE)
    assert plan.statistics()["entries"] == 1
    value = plan.amplitude(f"{total:0{2 * bits}b}"[::-1])
    assert abs(value - 1) <= value.rounding_error < 1e-10


def test_what_cancels_leaves_the_table():
    there = as_circuit(controlled_gates(9, 70, 5))
    assert quipucut.plan(there, **SPARSE).statistics()["entries"] > 64
    back = CircuitBuilder(9).compose(there, range(9)).compose(there.inverse(), range(9)).build()
    plan = quipucut.plan(back, **SPARSE)
    assert plan.statistics()["entries"] == 1
    assert abs(plan.amplitude() - 1) <= plan.amplitude().rounding_error < 1e-11


@pytest.mark.parametrize("angle", [1e-9, 1e-30, 1e-120])
def test_tiny_amplitudes_keep_their_digits(angle):
    builder = CircuitBuilder(3).rx(angle, 0).cx(0, 1).rx(angle, 1).ccx(0, 1, 2).h(2)
    half = -0.5j * angle
    for bits, expected in {"010": half, "111": -half, "101": half**2}.items():
        value = quipucut.amplitude(builder.build(), bits, **SPARSE)
        assert abs(value - expected / 2**0.5) <= value.rounding_error < 1e-13 * abs(expected)


def hidden_rotation(angle):
    """The amplitude of 11 is (1 - e^(i·angle))/2, and comes from two terms near 1/2."""
    return CircuitBuilder(2).h(0).t(0).cx(0, 1).p(angle, 1).cx(0, 1).tdg(0).h(0).cx(0, 1).build()


def test_a_difference_is_kept_if_it_is_above_rounding():
    with pytest.warns(PrecisionWarning):
        value = quipucut.amplitude(hidden_rotation(1e-13), "11", **SPARSE)
    assert abs(value + 0.5e-13j) <= value.rounding_error < abs(value)


@pytest.mark.parametrize("angle", [1e-15, 1e-20])
def test_a_dropped_difference_is_within_the_rounding_error(angle):
    value = quipucut.amplitude(hidden_rotation(angle), "11", **SPARSE)
    assert value == 0 and angle / 2 < value.rounding_error < 1e-13


def test_lone_qubits_give_amplitudes_below_a_double():
    builder = CircuitBuilder(3000)
    for qubit in range(3000):
        builder.h(qubit).t(qubit)
    with pytest.warns(UnderflowWarning):
        value = quipucut.amplitude(builder.build(), "1" + "0" * 2999, **SPARSE)
    assert (value.log2_magnitude, value.phase) == pytest.approx((-1500, math.pi / 4))
    assert value.log2_rounding_error < -1530


def test_a_plan_can_be_pickled():
    source = controlled_gates(6, 10, 2)
    plan = pickle.loads(pickle.dumps(quipucut.plan(source, **SPARSE)))
    found = plan.amplitudes(bit_rows(np.arange(64), 6))
    np.testing.assert_allclose(found, Statevector(source).data, atol=1e-12)
