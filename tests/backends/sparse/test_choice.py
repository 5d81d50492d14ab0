"""When `auto` takes the method `sparse`, when that gives way, and its limits."""

import math
import threading

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.backends.sparse import evolve, leaf, run
from quipucut.circuit import CircuitBuilder
from quipucut.costs.choice import Effort, conclude
from quipucut.errors import MemoryBudgetError, TimeBudgetError
from quipucut.formats import as_circuit
from quipucut.methods.options import make_options
from quipucut.planner.routes import Amplitudes
from quipucut.runtime.deadline import Deadline
from tests.backends.sparse.circuits import lookup, walk, walk_amplitudes


@pytest.mark.parametrize("address", [6, 7])
def test_a_lookup_table_in_superposition(address):
    table = np.random.default_rng(address).integers(2, size=(1 << address, 4))
    shots = quipucut.sample(lookup(table), 3000, seed=1, max_seconds=2)
    places = shots[:, :address] @ (1 << np.arange(address))
    assert len(set(places)) == len(table) and not shots[:, address:-4].any()
    assert np.array_equal(shots[:, -4:], table[places])


@pytest.mark.parametrize("bits", [39, 70])
def test_no_query_lowers_a_walk(bits):
    circuit, expected = as_circuit(walk(bits, 3)), walk_amplitudes(bits, 3)
    strings, values = list(expected), np.array(list(expected.values()))
    assert len(strings) == 5 and circuit.lowered_size > 500_000
    assert quipucut.amplitude(circuit, strings[0]) == pytest.approx(values[0])
    assert quipucut.amplitude(circuit) == 0
    np.testing.assert_allclose(quipucut.amplitudes(circuit, strings), values)
    for shots in (
        quipucut.sample(circuit, 200, seed=1),
        quipucut.run(circuit, 200, final=True).final,
    ):
        assert {"".join(map(str, shot)) for shot in shots} == set(strings)
    ones = values**2 @ np.array([list(map(int, string)) for string in strings])
    np.testing.assert_allclose(quipucut.marginals(circuit), ones, atol=1e-12)
    assert quipucut.probabilities(circuit, [bits])[1] == pytest.approx(ones[bits])
    mean = quipucut.expectation(circuit, f"Z0 + 3*Z{bits}")
    assert mean == pytest.approx(4 - 2 * ones[0] - 6 * ones[bits])
    assert "method: sparse" in str(quipucut.plan(circuit, shots=10))
    assert "method: sparse" in str(quipucut.plan(circuit))
    assert not circuit.is_lowered


def growing(width, layers=3):
    builder = CircuitBuilder(width)
    for _ in range(layers):
        for qubit in range(width):
            builder.h(qubit).t(qubit).cx(qubit, (qubit + 1) % width)
    return builder.ccx(0, 1, 2).build()


def test_it_gives_way_when_the_state_grows():
    circuit = growing(60)
    assert "sparse" not in quipucut.plan(circuit, shots=100).method
    assert quipucut.amplitude(circuit).method != "sparse"


@pytest.mark.parametrize(("ceiling", "most"), [(1e-3, 1e-4), (math.inf, 0.01)])
def test_a_trial_is_bounded_even_without_a_rival(ceiling, most):
    steps = leaf.estimate(growing(60), Amplitudes(), make_options(), lambda: ceiling)
    offer, effort = conclude(steps)
    assert offer is None and effort < most


def test_a_spreading_table_lets_the_rivals_go_first():
    _, second, *_ = leaf.estimate(growing(60), Amplitudes(), make_options(), lambda: math.inf)
    assert second.long_shot
    circuit = as_circuit(lookup(np.ones((512, 4))))
    steps = list(leaf.estimate(circuit, Amplitudes(), make_options(), lambda: math.inf))
    assert not any(step.long_shot for step in steps if isinstance(step, Effort))


def test_a_large_table_is_priced_by_its_bound():
    """Only the trial's table is held while planning."""
    builder = CircuitBuilder(60)
    for qubit in range(17):
        builder.ry(1 + qubit / 20, qubit)
    for qubit in range(43):
        builder.mcx([qubit, qubit + 1, qubit + 7, qubit + 16], qubit + 17, ctrl_state=qubit % 16)
    options, bits = make_options(), np.zeros((1, 60), np.uint8)
    route, _ = conclude(leaf.estimate(builder.build(), Amplitudes(), options, lambda: math.inf))
    found = route.run()
    assert found.statistics()["entries"] < 2**15 and "at most 131072" in found.describe()[0]
    for qubit in range(43):
        met = bits[0, [qubit, qubit + 1, qubit + 7, qubit + 16]] @ [1, 2, 4, 8] == qubit % 16
        bits[0, qubit + 17] = met
    expected = math.prod(math.cos((1 + qubit / 20) / 2) for qubit in range(17))
    assert found.amplitudes(bits, 0, 1).values().item() == pytest.approx(expected)


def test_auto_leaves_it_an_amplitude_only_if_the_digits_are_sure():
    """A cancellation leaves every amplitude with an absolute error, far above 2^-50."""
    builder = CircuitBuilder(102).h(0).cx(0, 1).cx(0, 1).h(0)
    for qubit in range(2, 102):
        builder.h(qubit)
    query = Amplitudes(1, np.zeros(102, np.uint8))
    steps = leaf.estimate(builder.build(), query, make_options(), lambda: math.inf)
    assert conclude(steps)[0] is None


def test_an_amplitude_that_underflows_is_left_to_another_method():
    builder = CircuitBuilder(5).rx(1e-90, 0)
    for qubit in range(4):
        builder.crx(1e-90, qubit, qubit + 1)
    query = Amplitudes(1, np.ones(5, np.uint8))
    steps = leaf.estimate(builder.build(), query, make_options(), lambda: math.inf)
    assert conclude(steps)[0] is None
    named = quipucut.amplitude(builder.build(), "11111", method="sparse")
    assert named == 0 and named.rounding_error > 0


def test_limits():
    circuit = growing(60)
    with pytest.raises(MemoryBudgetError, match=r"has grown to \d+ amplitudes"):
        quipucut.sample(circuit, 1, method="sparse", max_memory="5MB")
    with pytest.raises(TimeBudgetError, match="max_seconds"):
        quipucut.amplitude(circuit, method="sparse", max_seconds=0.01)
    with pytest.raises(TimeBudgetError, match="timeout"):
        quipucut.amplitude(circuit, method="sparse", timeout=0.02)


def test_a_long_step_is_not_waited_for_and_does_not_spoil_the_next_run(monkeypatch):
    source = QuantumCircuit(4)
    source.ry(0.7, range(4))
    source.ccx(0, 1, 2)
    source.h(0)
    found = leaf.SparseLeaf(run.Run(as_circuit(source), math.inf))
    kernel, stopped, ended = evolve.advance, threading.Event(), threading.Event()
    deadline = Deadline()

    def long_step(*arguments):
        deadline.stop(KeyboardInterrupt)
        stopped.wait(10)
        kernel(*arguments)
        ended.set()

    monkeypatch.setattr(run, "SPARSE_LOOKUP", 1.0)
    monkeypatch.setattr(evolve, "advance", long_step)
    with pytest.raises(KeyboardInterrupt), deadline:
        found.state()
    assert not ended.is_set()
    stopped.set()
    assert ended.wait(60) and found.statistics()["work"] == 0
    monkeypatch.setattr(evolve, "advance", kernel)
    chances = found.state().probabilities(np.arange(4))
    np.testing.assert_allclose(chances, Statevector(source).probabilities(), atol=1e-12)


@pytest.mark.parametrize("limit", [{"max_memory": "5MB"}, {"max_seconds": 0.01}])
def test_checking_a_zero_lowers_nothing_beyond_the_limits(limit):
    """After a cancellation, and with a tiny angle, a 0 is in doubt."""
    builder = CircuitBuilder(41).compose(as_circuit(walk(39, 3)).with_measured(()), range(40))
    circuit = builder.p(1e-3, 0).h(40).cx(40, 0).cx(40, 0).h(40).build()
    assert "0" * 40 not in walk_amplitudes(39, 3)
    assert quipucut.amplitude(circuit, **limit) == 0 and not circuit.is_lowered


@pytest.mark.parametrize(
    ("query", "keywords"),
    [
        (quipucut.count, {"shots": 10}),
        (quipucut.run, {"shots": 10, "bits": False}),
        (quipucut.plan, {"query": "count"}),
        (quipucut.amplitude, {"record": ""}),
    ],
)
def test_a_program_is_lowered_within_the_memory(query, keywords):
    with pytest.raises(MemoryBudgetError, match="lowering"):
        query(walk(39, 3), max_memory="5MB", **keywords)
