"""The numpy tier against Qiskit, and its shots against the kernels'."""

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, Statevector

import quipucut
from quipucut.backends import plain
from quipucut.backends.conditional import conditionals, draw
from quipucut.methods.options import make_options
from quipucut.planner.select import price
from quipucut.reductions.shots.small import plain_shots
from quipucut.runtime.jit.tiers import PlainFirst
from tests.oracles import (
    ANY_ANGLE,
    CLIFFORD,
    CLIFFORD_T,
    bit_string,
    ours,
    random_gates,
    state_vector,
)

KINDS = {"clifford": CLIFFORD, "t": CLIFFORD_T, "any": ANY_ANGLE}


@pytest.fixture
def plainly(monkeypatch):
    monkeypatch.setattr(PlainFirst, "kernels_only", False)
    monkeypatch.setattr(PlainFirst, "run", lambda self, plain, _, seconds, *rest: plain(*rest))
    return monkeypatch


@pytest.mark.parametrize("seed", range(12))
def test_every_query_agrees_with_qiskit(plainly, seed):
    width = 1 + seed % 7
    gates = random_gates(width, 60, seed)
    circuit, expected = ours(width, gates), state_vector(width, gates)
    strings = [bit_string(index, width) for index in range(1 << width)]
    np.testing.assert_allclose(quipucut.amplitudes(circuit, strings), expected, atol=1e-13)
    largest = int(np.argmax(abs(expected)))
    assert abs(quipucut.amplitude(circuit, strings[largest]) - expected[largest]) < 1e-13
    plan = quipucut.plan(circuit)
    assert isinstance(plan.evaluator, plain.PlainLeaf)
    assert abs(plan.amplitude(strings[largest]) - expected[largest]) < 1e-13
    state, rng = Statevector(expected), np.random.default_rng(seed)
    ones = [state.probabilities([qubit])[1] for qubit in range(width)]
    np.testing.assert_allclose(quipucut.marginals(circuit), ones, atol=1e-13)
    for _ in range(12):
        letters = "".join(rng.choice(list("IXYZ"), width))
        value = state.expectation_value(Pauli(letters[::-1])).real
        assert abs(quipucut.expectation(circuit, letters) - value) < 1e-13


def test_a_long_run_of_hadamards_neither_overflows_nor_rounds():
    builder = quipucut.CircuitBuilder(2)
    for _ in range(3000):
        builder.h(0).cz(0, 1)
    assert plain.state_vector(builder.build()).tolist() == [1, 0, 0, 0]


def test_budgets_and_keywords_are_checked_as_with_kernels(plainly):
    circuit = ours(12, random_gates(12, 400, 1))
    with pytest.raises(quipucut.MemoryBudgetError):
        quipucut.amplitude(circuit, method="dense", max_memory=1000)
    with pytest.raises(quipucut.InputError, match="threads"):
        quipucut.amplitude(circuit, threads=0)
    assert quipucut.amplitude(circuit, method="frame").method == "frame"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["frame", "dense"])
def test_each_backend_draws_the_shots_that_qiskits_probabilities_give(kind, method):
    for seed in range(32):
        width = 1 + seed % 16 if seed > 12 and kind == "t" else 1 + seed % 10
        gates = random_gates(width, 3 * seed, seed, KINDS[kind])
        expected = plain_shots(abs(state_vector(width, gates)) ** 2, 700, seed)
        state = price(ours(width, gates), make_options(method)).state()
        found = np.empty_like(expected)
        tables = conditionals(*state.distribution(), width)
        for span in ((0, 301), (301, 700)):
            draw(*tables, seed, found, *span)
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("biased", [0, 1, 8, 9, 15, 16])
def test_sixteen_qubits_follow_the_rule_whichever_are_coins(biased):
    rng = np.random.default_rng(biased)
    weights, order = rng.random(1 << biased) ** 4, rng.permutation(16)
    chosen = sum((np.arange(1 << 16) >> order[bit] & 1) << bit for bit in range(16))
    found = np.empty((3001, 16), np.uint8)
    draw(*conditionals(weights, np.append(1 << order, 0), 16), 7, found, 0, len(found))
    np.testing.assert_array_equal(found, plain_shots(weights[chosen % len(weights)], 3001, 7))


@pytest.mark.parametrize(("width", "shots"), [(3, 70_000), (9, 500), (16, 500)])
def test_a_seed_gives_the_same_shots_with_and_without_kernels(plainly, width, shots):
    circuit = ours(width, random_gates(width, 25 * width, width))
    without = quipucut.sample(circuit, shots, seed=5)
    plainly.undo()
    np.testing.assert_array_equal(quipucut.sample(circuit, shots, seed=5), without)
    assert (quipucut.sample(circuit, shots, seed=6) != without).any()
