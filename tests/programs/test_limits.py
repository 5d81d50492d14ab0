"""Programs keep `max_memory` and `max_seconds`."""

import tracemalloc

import pytest
import stim

import quipucut
from quipucut.circuit.conditions import Parity


def peak_bytes(query):
    query()  # This loads the kernels.
    tracemalloc.start()
    try:
        query()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def branching(depth, idle=0):
    """Each of its 2^depth branches ends in other stabilisers, so none can rejoin another."""
    builder = quipucut.CircuitBuilder(1 + depth + idle)
    for bit in range(depth):
        builder.h(0).measure(0, bit)
        with builder.if_test(bit, Parity()):
            builder.reset(1 + bit).h(1 + bit)
    return builder.build()


def test_branches_stay_within_max_memory():
    def query():
        assert quipucut.count(branching(6, 500), 30, seed=1, threads=1, max_memory=8e6).kept == 30

    assert peak_bytes(query) < 8e6


@pytest.mark.parametrize("limit", [1e6, 4e6, 8e6, 16e6])
def test_many_rounds_fit_or_are_refused(limit):
    task = "surface_code:rotated_memory_z"
    text = str(
        stim.Circuit.generated(task, distance=5, rounds=100, after_clifford_depolarization=1e-3)
    )
    programs = [quipucut.loads(text) for _ in range(2)]

    def query():
        try:
            assert len(quipucut.run(programs.pop(), 10, threads=1, max_memory=limit)) == 10
        except quipucut.MemoryBudgetError:
            assert limit < 16e6

    assert peak_bytes(query) < 1.25 * limit


def test_branches_count_against_max_seconds():
    with pytest.raises(quipucut.TimeBudgetError, match=r"branches.*max_seconds"):
        quipucut.count(branching(40), 150, seed=1, threads=1, max_seconds=0.05)


@pytest.mark.parametrize("bit_order", ["natural", "qiskit"])
def test_sample_holds_its_result_once(bit_order):
    circuit = quipucut.loads("X_ERROR(0.1) " + " ".join(map(str, range(500))) + "\nM 0")
    keywords = {"threads": 1, "bit_order": bit_order}
    assert peak_bytes(lambda: quipucut.sample(circuit, 10**5, max_memory=6e7, **keywords)) < 6e7
    with pytest.raises(quipucut.MemoryBudgetError, match="holding"):
        quipucut.sample(circuit, 10**5, max_memory=5.2e7, **keywords)
