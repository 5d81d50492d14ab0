"""The keyword `leaves`, which names the backend of every leaf."""

import numpy as np
import pytest

import quipucut
from quipucut.methods.options import LEAVES
from quipucut.methods.table import names
from quipucut.workloads.registry import generate
from tests.cut.helpers import assert_close, joined_blocks
from tests.oracles import CLIFFORD_T, bit_rows, ours, state_vector

BLOCKS = [0, 1], [2, 3], [4, 5], [6, 7]
GATES = joined_blocks(BLOCKS, [("cx", 1, 2), ("cp", 0.4, 5, 6), ("swap", 3, 4)], 5, 4)


@pytest.mark.parametrize("leaves", LEAVES)
@pytest.mark.parametrize(
    ("method", "keywords"),
    [
        *((method, {}) for method in names("cuts")),
        ("multilevel", {"partition": [BLOCKS[:2], BLOCKS[2:]]}),
        ("adaptive", {"partition": [0, 1, 2, 3]}),
        ("adaptive", {"partition": [0, 1, 2, 3], "schedule": "online"}),
    ],
)
def test_every_leaf_runs_on_the_backend_named(method, keywords, leaves):
    expected = state_vector(8, GATES)
    indices = np.argsort(-np.abs(expected))[:4]
    plan = quipucut.plan(ours(8, GATES), method=method, leaves=leaves, **keywords)
    assert_close(plan.amplitudes(bit_rows(indices, 8)), expected[indices])
    assert set(plan.statistics()["leaf_backends"]) == {leaves}


def test_other_queries_take_the_keyword():
    chances = np.abs(state_vector(8, GATES)) ** 2
    expected = chances @ bit_rows(np.arange(256), 8)
    found = quipucut.marginals(ours(8, GATES), method="multilevel", leaves="frame")
    assert_close(found, expected)
    shots = quipucut.sample(ours(8, GATES), 50, seed=1, method="adaptive", leaves="frame")
    assert chances[shots @ 2 ** np.arange(8)].min() > 1e-12


def test_frames_are_not_joined_under_another_backend():
    halves = range(6), range(6, 12)
    gates = joined_blocks(halves, [], 1, 30, CLIFFORD_T) + [("cz", q, q + 6) for q in range(6)]
    expected = state_vector(12, gates)
    index = np.argmax(np.abs(expected))
    keywords = {"method": "adaptive", "partition": list(halves[0]), "schedule": "online"}
    for leaves in ("frame", "dense"):
        plan = quipucut.plan(ours(12, gates), leaves=leaves, **keywords)
        assert plan.statistics()["joined"] == (leaves == "frame")
        assert_close(plan.amplitudes(bit_rows([index], 12)), expected[[index]])


def test_the_tree_is_grown_for_the_backend_named():
    circuit = quipucut.loads(generate("hierarchical", 1, qubits=80, t=2))
    bits = quipucut.sample(circuit, 1, seed=1)[0]
    frames, dense = (
        quipucut.plan(circuit, method="multilevel", leaves=leaves) for leaves in ("frame", "dense")
    )
    # A block is a small frame, but a state vector of its 20 qubits is slower than more cuts.
    assert frames.statistics()["leaves"] == 4 < dense.statistics()["leaves"]
    expected = complex(quipucut.amplitude(circuit, bits, method="graph"))
    for plan in (frames, dense):
        assert complex(plan.amplitude(bits)) == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_backend_that_does_not_fit_is_refused_and_not_replaced():
    circuit = quipucut.loads(generate("hierarchical", 1, qubits=80, t=2))
    with pytest.raises(quipucut.MemoryBudgetError):
        quipucut.amplitude(circuit, method="cut", leaves="dense", max_seconds=1e30)
