"""The amplitude query and the plan, over every method."""

import pickle

import numpy as np
import pytest

import quipucut
from quipucut.workloads.registry import generate
from tests.oracles import AMPLITUDE_METHODS, bit_rows, bit_string, ours, random_gates, state_vector


@pytest.mark.parametrize("method", AMPLITUDE_METHODS)
def test_every_method_matches_the_state_vector(method):
    for seed in range(12):
        num_qubits = 1 + seed % 8
        gates = random_gates(num_qubits, 10 + 2 * seed, seed)
        circuit, expected = ours(num_qubits, gates), state_vector(num_qubits, gates)
        rows = bit_rows(np.arange(1 << num_qubits), num_qubits)
        found = quipucut.amplitudes(circuit, rows, method=method)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)
        index = np.argmax(abs(expected))
        value = quipucut.amplitude(circuit, bit_string(index, num_qubits), method=method)
        assert abs(value - expected[index]) < 1e-10
        assert value.error_bound == 0


@pytest.mark.parametrize("method", AMPLITUDE_METHODS)
def test_a_circuit_without_gates(method):
    circuit = quipucut.CircuitBuilder(3).phase(0.5).build()
    found = quipucut.amplitudes(circuit, ["000", "010"], method=method)
    np.testing.assert_allclose(found, [np.exp(0.5j), 0], atol=1e-15)


@pytest.mark.parametrize(
    ("bits", "order"),
    [
        ("110", "natural"),
        ("011", "qiskit"),
        (" 1_1\N{NO-BREAK SPACE}0\n", "natural"),
        ([1, 1, 0], "natural"),
    ],
)
def test_bit_strings_as_people_write_them(bits, order):
    circuit = quipucut.CircuitBuilder(3).x(0).y(1).build()
    assert quipucut.amplitude(circuit, bits, bit_order=order) == pytest.approx(1j)
    assert quipucut.amplitudes(circuit, [bits], bit_order=order) == pytest.approx([1j])
    assert quipucut.plan(circuit, bit_order=order).amplitude(bits) == pytest.approx(1j)


@pytest.mark.parametrize(
    ("bits", "cause"),
    [("01", "2 bits, but the circuit has 3"), ("0x1", "'x'"), ([0, 2, 1], "'2'"), (5, "a string")],
)
def test_bad_bit_strings(bits, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        quipucut.amplitude(quipucut.CircuitBuilder(3).build(), bits)


def test_bad_keywords_are_refused_on_an_easy_circuit_too():
    circuit = quipucut.CircuitBuilder(1).build()
    for keywords in ({"threads": 0}, {"tolerance": -1.0}, {"bit_order": "big"}, {"method": "x"}):
        with pytest.raises(quipucut.InputError, match=next(iter(keywords))):
            quipucut.amplitude(circuit, **keywords)


@pytest.mark.parametrize("ends", [(-1, 1), (1, 0), (0, 3), (0.5, 1)])
def test_a_bad_path_range(ends):
    plan = quipucut.plan(quipucut.CircuitBuilder(2).h(0).cx(0, 1).build(), method="cut")
    with pytest.raises(quipucut.InputError, match="<= 2"):
        plan.partial_amplitude("00", *ends)


def test_an_amplitude_survives_pickling():
    value = quipucut.amplitude(quipucut.CircuitBuilder(1).h(0).t(0).build(), "1")
    copy = pickle.loads(pickle.dumps(value))
    assert (copy, copy.log2_magnitude, copy.method) == (value, value.log2_magnitude, value.method)


def test_a_state_vector_that_cannot_fit_is_refused():
    circuit = ours(24, random_gates(24, 600, 0))
    with pytest.raises(quipucut.MemoryBudgetError, match="max_memory"):
        quipucut.amplitude(circuit, method="dense", max_memory="1MB")


def test_auto_takes_the_method_that_suits():
    long_and_narrow = ours(4, random_gates(4, 20000, 0))
    assert quipucut.plan(long_and_narrow).method == "dense"
    assert quipucut.plan(quipucut.loads(generate("deep", seed=0, t=50))).method == "graph"


def test_auto_refuses_hopeless_work():
    with pytest.raises(quipucut.TimeBudgetError, match="max_seconds"):
        quipucut.amplitude(quipucut.loads(generate("deep", seed=0, t=200)))
