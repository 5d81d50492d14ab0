import math
import pickle
from itertools import pairwise

import numpy as np
import pytest

import quipucut
from quipucut.cut.sums import chunks, smallsum
from quipucut.cut.sums.pathsum import PathSum
from quipucut.cut.sums.smallsum import SmallSum
from tests.cut.helpers import all_amplitudes, assert_close, joined_blocks, on_backends, on_qubits
from tests.oracles import bit_rows, bit_string, ours, random_gates, state_vector

BLOCKS = [[0, 8], [5], [2], [7, 9], [1], [4], [6], [3]]
DEPTH_THREE = [[[BLOCKS[0], BLOCKS[1]], BLOCKS[2:4]], [BLOCKS[4:6], BLOCKS[6:8]]]
LINKS = [
    ("cx", 0, 1),
    ("swap", 5, 8),
    ("cp", 0.7, 2, 9),
    ("swap", 3, 7),
    ("cx", 2, 0),
    ("cz", 4, 1),
    ("cp", -2.1, 6, 5),
    ("swap", 6, 4),
    ("cx", 3, 6),
    ("cx", 4, 8),
]


def deep_case(seed):
    gates = joined_blocks(BLOCKS, LINKS, seed, gates_between=2)
    return ours(10, gates), state_vector(10, gates)


def small_tree(circuit, leaves=None):
    plan = quipucut.plan(circuit, method="multilevel", partition=DEPTH_THREE, leaves=leaves)
    evaluator = plan.evaluator
    assert isinstance(evaluator, SmallSum)
    return evaluator


EVALUATORS = {
    "small": small_tree,
    "small frames": lambda circuit: small_tree(circuit, "frame"),
    "frame": lambda circuit: on_backends(circuit, DEPTH_THREE, ["frame"]),
    "dense": lambda circuit: on_backends(circuit, DEPTH_THREE, ["dense"]),
}


@pytest.mark.parametrize("kind", EVALUATORS)
@pytest.mark.parametrize("seed", range(4))
def test_a_tree_of_depth_three_matches_qiskit(kind, seed):
    circuit, expected = deep_case(seed)
    evaluator = EVALUATORS[kind](circuit)
    assert evaluator.statistics()["depth"] == 3
    assert evaluator.paths == 2 * 4 * 2 * 2
    assert_close(all_amplitudes(evaluator), expected)


@pytest.mark.parametrize("method", ["cut", "multilevel", "adaptive"])
def test_random_circuits_match_qiskit(method):
    for seed in range(60):
        width = 1 + seed % 9
        gates = random_gates(width, 10 + seed % 30, seed)
        evaluator = quipucut.plan(ours(width, gates), method=method).evaluator
        assert_close(all_amplitudes(evaluator), state_vector(width, gates))


@pytest.mark.parametrize("method", ["cut", "multilevel", "adaptive"])
@pytest.mark.parametrize("width", [0, 1, 2, 5])
def test_circuits_without_gates(method, width):
    assert quipucut.amplitude(ours(width, []), "0" * width, method=method) == 1
    assert quipucut.amplitudes(ours(width, []), ["0" * width] * 2, method=method).tolist() == [1, 1]


@pytest.mark.parametrize("kind", EVALUATORS)
def test_partial_sums_over_any_split_equal_the_whole(kind):
    circuit, expected = deep_case(5)
    evaluator = EVALUATORS[kind](circuit)
    for edges in ([0, 1, 32], [0, 3, 4, 21, 31, 32], range(0, 33, 8)):
        parts = [all_amplitudes(evaluator, lo, hi) for lo, hi in pairwise(edges)]
        assert np.abs(parts[0] - expected).max() > 1e-3
        assert_close(sum(parts), expected)


def test_a_path_is_the_term_that_its_bits_name():
    circuit = ours(
        4, [("ry", 1.0, 0), ("ry", 2.0, 1), ("cz", 0, 2), ("cz", 1, 3), ("h", 0), ("h", 1)]
    )
    weights = np.kron([math.cos(0.5), math.sin(0.5)], [math.cos(1.0), math.sin(1.0)]) / 2
    small = quipucut.plan(circuit, method="cut", partition=[0, 1]).evaluator
    for evaluator in (small, on_backends(circuit, [0, 1])):
        assert_close([all_amplitudes(evaluator, path, path + 1)[0] for path in range(4)], weights)


def test_a_range_of_paths_past_64_bits():
    # A Bell pair's qubit controls 70 gates, so only the first path and the last are not zero.
    gates = [("ry", 1.0, 0), ("h", 1), *[("cp", 0.1, 0, 1)] * 70, ("h", 0)]
    plan = quipucut.plan(ours(2, gates), method="cut")
    assert plan.paths == 2**70
    ends = plan.partial_amplitude("11", 0, 5) + plan.partial_amplitude("11", 2**70 - 3, 2**70)
    assert ends == pytest.approx(state_vector(2, gates)[3], abs=1e-12)
    assert plan.partial_amplitude("11", 2**69 - 2, 2**69 + 2) == 0
    with pytest.raises(quipucut.TimeBudgetError):
        plan.amplitude("11")


def test_tables_that_do_not_fit_are_summed_in_chunks():
    circuit, expected = deep_case(6)
    evaluator = on_backends(circuit, DEPTH_THREE, max_memory=25_000)
    assert evaluator.is_chunked
    indices = np.argsort(-np.abs(expected))[:3]
    found = evaluator.amplitudes(bit_rows(indices, 10), 0, evaluator.paths).values()
    assert_close(found, expected[indices])


def test_a_leaf_runs_once_for_each_setting_of_its_own_slots(monkeypatch):
    evaluator = on_backends(deep_case(0)[0], DEPTH_THREE, ["dense"])
    settings = dict.fromkeys(map(id, evaluator.leaves), 0)
    run = type(evaluator.leaves[0]).slot_amplitudes

    def counted(leaf, diagonals, bits):
        settings[id(leaf)] += len(diagonals)
        return run(leaf, diagonals, bits)

    monkeypatch.setattr(type(evaluator.leaves[0]), "slot_amplitudes", counted)
    all_amplitudes(evaluator)
    assert list(settings.values()) == [2**leaf.circuit.num_slots for leaf in evaluator.leaves]


def long_sum(threads):
    blocks = [range(7), range(7, 14)]
    links = [("cz", index % 7, 7 + 3 * index % 7) for index in range(14)]
    gates = joined_blocks(blocks, links, 1, gates_between=10)
    return gates, quipucut.plan(ours(14, gates), method="cut", partition=blocks, threads=threads)


def test_the_sum_does_not_depend_on_the_thread_count():
    gates, alone = long_sum(1)
    assert isinstance(alone.evaluator, PathSum)
    bits = bit_string(5021, 14)
    value = alone.amplitude(bits)
    assert value == pytest.approx(state_vector(14, gates)[5021], abs=1e-12)
    assert [long_sum(threads)[1].amplitude(bits) for threads in (2, 5)] == [value, value]


def test_an_interrupt_stops_the_remaining_tasks(monkeypatch):
    evaluator = long_sum(2)[1].evaluator
    calls = []

    def interrupted(*arguments):
        calls.append(arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(type(evaluator.leaves[0]), "slot_amplitudes", interrupted)
    monkeypatch.setattr(type(evaluator.leaves[1]), "slot_amplitudes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        evaluator.amplitudes(np.zeros((1, 14), np.uint8), 0, evaluator.paths)
    assert len(calls) <= 2 < sum(2 ** (s.free_slots - s.task_bits) for s in evaluator._whole.sweeps)


def test_a_batch_wider_than_one_pass(monkeypatch):
    circuit, expected = deep_case(2)
    monkeypatch.setattr(chunks, "_TABLE_ENTRIES", 1 << 14)
    monkeypatch.setattr(smallsum, "_BATCH_BYTES", 1 << 20)
    assert_close(all_amplitudes(small_tree(circuit)), expected)
    assert_close(all_amplitudes(small_tree(circuit, "frame")), expected)
    assert_close(all_amplitudes(on_backends(circuit, DEPTH_THREE)), expected)


@pytest.mark.parametrize("kind", EVALUATORS)
def test_evaluators_survive_pickling(kind):
    circuit, expected = deep_case(1)
    assert_close(all_amplitudes(pickle.loads(pickle.dumps(EVALUATORS[kind](circuit)))), expected)


@pytest.mark.parametrize("method", ["cut", "multilevel", "adaptive"])
def test_a_wide_circuit_is_the_product_of_its_shuffled_blocks(method):
    rng = np.random.default_rng(3)
    gates, bits, expected = [], np.zeros(160, np.uint8), 1.0
    for seed, block in enumerate(rng.permutation(160).reshape(-1, 5).tolist()):
        names = ("h", "s", "cx", "cz", "cx", "y", *["t"] * (seed % 4 == 0))
        vector = state_vector(5, random_gates(5, 25, seed, names))
        index = np.flatnonzero(np.abs(vector) > 0.05)[-1]
        gates += on_qubits(block, 25, seed, names)
        bits[block], expected = bit_rows([index], 5)[0], expected * vector[index]
    found = quipucut.amplitude(ours(160, gates), "".join(map(str, bits)), method=method)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.filterwarnings("ignore::quipucut.UnderflowWarning")
@pytest.mark.parametrize(
    ("method", "leaves", "kind"),
    [
        ("multilevel", "dense", SmallSum),
        ("multilevel", "frame", SmallSum),
        ("cut", "frame", PathSum),
    ],
)
def test_an_amplitude_below_the_smallest_double_keeps_its_size(method, leaves, kind):
    width = 2400
    gates = [("h", qubit) for qubit in range(width)] + [("cz", 0, width - 1), ("t", 0)]
    plan = quipucut.plan(ours(width, gates), method=method, leaves=leaves)
    assert isinstance(plan.evaluator, kind)
    assert set(plan.statistics()["leaf_backends"]) == {leaves}
    found = plan.amplitude("1" * width)
    assert found.log2_magnitude == pytest.approx(-width / 2, abs=1e-9)
    assert found.phase == pytest.approx(-3 * math.pi / 4)


def test_swaps_are_relabelled_when_slicing_them_would_cost_more():
    gates = joined_blocks([range(4), range(4, 8)], [("cx", 1, 6)], 0, 20)
    gates += [("swap", left, right) for left in range(8) for right in range(left)]
    gates += [("rx", 0.3 * qubit, qubit) for qubit in range(8)]
    for method in ("cut", "multilevel"):
        plan = quipucut.plan(ours(8, gates), method=method)
        assert plan.paths == 2
        assert "relabelled" in str(plan)
        assert_close(all_amplitudes(plan.evaluator), state_vector(8, gates))


def test_the_printed_plan_shows_the_tree():
    text = str(quipucut.plan(deep_case(0)[0], method="multilevel", partition=DEPTH_THREE))
    assert "\n  qubits 0-9: cut, 32 paths\n    qubits 0, 2, 5, 7-9: cut, 2 paths\n" in text
    assert "\n        qubits 0, 8: dense, 5 slots\n" in text
