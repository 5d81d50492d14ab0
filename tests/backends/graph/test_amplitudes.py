"""The graph method as users meet it."""

import cmath
import math
import pickle
import tracemalloc

import numpy as np
import pytest
import stim

import quipucut
from quipucut.backends.graph.leaf import prepare
from quipucut.circuit import Circuit, gates
from quipucut.methods.options import Options
from quipucut.workloads.registry import generate
from tests.oracles import (
    ANY_ANGLE,
    CLIFFORD,
    CLIFFORD_T,
    SHARED_CIRCUITS,
    bit_rows,
    bit_string,
    needs_shared,
    ours,
    random_gates,
    shared_rows,
    state_vector,
)

NEAR_CLIFFORD = [turns * math.pi / 2 + step for turns in range(-2, 3) for step in (1e-9, -1e-9)]
HUGE = [1e6 + 0.1, -3e11, 1e18, 7e100]


def inverse(gate_list):
    names = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t"}
    return [
        (names.get(name, name), *(-x if isinstance(x, float) else x for x in arguments))
        for name, *arguments in reversed(gate_list)
    ]


def gf2_rank(rows):
    basis = {}
    for row in rows:
        while row.bit_length() in basis:
            row ^= basis[row.bit_length()]
        if row:
            basis[row.bit_length()] = row
    return len(basis)


@pytest.mark.parametrize(
    ("names", "angles"),
    [(CLIFFORD, None), (CLIFFORD_T, None), (ANY_ANGLE, None)]
    + [(ANY_ANGLE, angles) for angles in (NEAR_CLIFFORD, HUGE)],
)
def test_all_amplitudes_match_the_state_vector(names, angles):
    for seed in range(30):
        num_qubits = 1 + seed % 7
        gate_list = random_gates(num_qubits, 5 + 4 * seed, seed, names, angles)
        circuit, expected = ours(num_qubits, gate_list), state_vector(num_qubits, gate_list)
        rows = bit_rows(np.arange(1 << num_qubits), num_qubits)
        found = quipucut.amplitudes(circuit, rows, method="graph")
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
        index = np.argmax(abs(expected))
        single = quipucut.amplitude(circuit, bit_string(index, num_qubits), method="graph")
        assert abs(single - expected[index]) < 1e-12


def test_a_small_circuit_spread_over_several_words():
    gate_list = random_gates(6, 150, 1)
    places = [0, 63, 64, 65, 128, 199]
    moved = [
        (name, *(x if isinstance(x, float) else places[x] for x in rest))
        for name, *rest in gate_list
    ]
    rows = np.zeros((64, 200), np.uint8)
    rows[:, places] = bit_rows(np.arange(64), 6)
    found = quipucut.amplitudes(ours(200, moved), rows, method="graph")
    np.testing.assert_allclose(found, state_vector(6, gate_list), rtol=0, atol=1e-12)


def test_an_exact_zero_is_exactly_zero():
    circuit = quipucut.CircuitBuilder(3).h(0).t(0).ccx(0, 1, 2).tdg(0).h(0).build()
    value = quipucut.amplitude(circuit, "100", method="graph")
    assert value == 0 and value.log2_magnitude == -math.inf


def test_a_tiny_rotation_survives():
    circuit = quipucut.CircuitBuilder(2).rx(1e-9, 0).cx(0, 1).rx(math.pi + 2e-9, 1).build()
    value = quipucut.amplitude(circuit, "11", method="graph")
    assert value == pytest.approx(0.5e-9j * 1e-9, rel=1e-6, abs=0)


@pytest.mark.parametrize("names", [CLIFFORD_T, ANY_ANGLE])
def test_a_deep_circuit_and_its_inverse_leave_nothing(names):
    gate_list = random_gates(70, 4000, 2, names)
    plan = quipucut.plan(ours(70, gate_list + inverse(gate_list)), method="graph")
    assert plan.statistics()["vertices"] == 0
    assert plan.amplitude() == pytest.approx(1, abs=1e-10)


def test_memory_follows_what_is_left_and_not_the_gates():
    block = random_gates(8, 60, 3, CLIFFORD_T)
    short, long = (ours(8, (block + inverse(block)) * times) for times in (20, 400))
    assert quipucut.plan(long, method="graph").memory == quipucut.plan(short, method="graph").memory


@pytest.mark.parametrize("toffolis", [300, 3000])
def test_toffoli_gates_on_classical_bits_never_pile_up(toffolis):
    rng, builder = np.random.default_rng(toffolis), quipucut.CircuitBuilder(70)
    bits = np.zeros(70, np.uint8)
    for _ in range(toffolis):
        first, second, target, other = rng.choice(70, 4, replace=False).tolist()
        builder.x(other).ccx(first, second, target).cx(target, other)
        bits[target] ^= bits[first] & bits[second]
        bits[other] ^= 1 ^ bits[target]
    leaf = prepare(builder.build(), Options(), bits=bits)
    assert leaf.memory == prepare(ours(70, [("t", 0)] * 200), Options()).memory
    assert leaf.amplitudes(bits[None], 0, 1).values().item() == pytest.approx(1, abs=1e-9)


def test_slots_take_any_diagonal():
    ops = [
        (gates.H, 0, 0),
        (gates.SLOT, 0, 0),
        (gates.CX, 0, 1),
        (gates.H, 0, 0),
        (gates.SLOT, 1, 1),
    ]
    leaf = prepare(Circuit(2, np.array(ops), np.zeros(5)), Options())
    diagonals = np.array([[[1, 0], [1, 0]], [[0, 1], [1, 0]], [[0.3j, 0.5], [0.2, -0.7j]]])
    found = leaf.slot_amplitudes(diagonals, bit_rows(np.arange(4), 2)).values()
    products = diagonals[:, 0] * diagonals[:, 1] / 2
    np.testing.assert_allclose(found, products[:, [0, 0, 1, 1]] * [1, 1, 1, -1], atol=1e-15)


def test_paths_add_up_for_every_bit_string_and_survive_pickling():
    gate_list = random_gates(9, 420, 4, CLIFFORD_T)
    plan = quipucut.plan(ours(9, gate_list), method="graph", max_memory=16 * 16)
    plan = pickle.loads(pickle.dumps(plan))
    assert plan.paths > 2
    expected = state_vector(9, gate_list)
    for index in (0, 5, 300):
        ends = [(0, 1), (1, 1), (1, plan.paths - 1), (plan.paths - 1, plan.paths)]
        parts = [plan.partial_amplitude(bit_string(index, 9), *pair) for pair in ends]
        assert abs(sum(parts) - expected[index]) < 1e-12


def test_a_wide_hidden_shift_returns_its_shift():
    text = generate("hidden_shift", seed=1, qubits=1000, ccz=100)
    shift = next(line for line in text.splitlines() if line.startswith("// shift")).split()[-1]
    circuit = quipucut.loads(text)
    assert circuit.num_rotations == 1400
    assert quipucut.amplitude(circuit, shift) == pytest.approx(1, abs=1e-9)


def test_a_5000_qubit_clifford_amplitude_is_reported_though_it_underflows():
    gate_list = [("h", qubit) for qubit in range(5000)] + random_gates(5000, 12000, 5, CLIFFORD)
    simulator = stim.TableauSimulator(seed=1)
    for name, *qubits in gate_list:
        getattr(simulator, "s_dag" if name == "sdg" else name)(*qubits)
    # Each of the outcomes that can occur is equally likely, and the X parts' rank counts them.
    x_parts = simulator.current_inverse_tableau().to_numpy(bit_packed=True)[2]
    random_bits = gf2_rank(int.from_bytes(row.tobytes(), "little") for row in x_parts)
    bits = simulator.measure_many(*range(5000))
    with pytest.warns(quipucut.UnderflowWarning):
        value = quipucut.amplitude(ours(5000, gate_list), bits)
    assert value.log2_magnitude == pytest.approx(-random_bits / 2, abs=1e-9)
    assert cmath.exp(8j * value.phase) == pytest.approx(1)


def test_hopeless_work_is_refused_with_the_estimate_and_the_option():
    circuit = quipucut.loads(generate("deep", seed=0, t=300))
    with pytest.raises(quipucut.TimeBudgetError, match=r"would take about .* years.*max_seconds"):
        quipucut.amplitude(circuit, method="graph")
    assert "vertices left" in str(quipucut.plan(circuit, method="graph"))


@needs_shared
@pytest.mark.parametrize("max_memory", [64e6, 2e6])
def test_tables_stay_within_max_memory(max_memory):
    row = next(row for row in shared_rows("expected.csv") if "deep_n50_t80" in row["file"])
    circuit = quipucut.load(SHARED_CIRCUITS / row["file"])
    quipucut.amplitude(circuit, row["bits"], method="graph", max_memory=max_memory)
    tracemalloc.start()
    value = quipucut.amplitude(circuit, row["bits"], method="graph", max_memory=max_memory)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value == pytest.approx(complex(float(row["real"]), float(row["imag"])), rel=1e-9, abs=0)
    assert peak < max_memory + 1e6
