import numpy as np
import pytest

import quipucut
from quipucut.cut.partition.tree import read_partition
from tests.cut.helpers import joined_blocks
from tests.oracles import ours


@pytest.mark.parametrize("side", [[3, 1], (1, 3), {1, 3}, range(1, 4, 2), np.array([1, 3])])
def test_a_side_may_be_any_collection(side):
    tree, complete = read_partition(side, 4)
    assert (tree.nested(), complete) == ([[1, 3], [0, 2]], False)


def test_a_tree_deeper_than_the_call_stack():
    partition = [0]
    for qubit in range(1, 1500):
        partition = [partition, [qubit]]
    gates = [("h", 0), *(("cx", qubit, qubit + 1) for qubit in range(1499))]
    found = quipucut.amplitude(
        ours(1500, gates), "1" * 1500, method="multilevel", partition=partition
    )
    assert found == pytest.approx(0.5**0.5)


def endless():
    pair = [[0]]
    pair.insert(0, pair)
    return pair


@pytest.mark.parametrize(
    ("partition", "message"),
    [
        ([], "a part with no qubits"),
        ([[0, 1, 2, 3], []], "a part with no qubits"),
        ([0, 1, 2, 3], "every qubit on one side"),
        ([0, 4], "names qubit 4, but the circuit has 4 qubits"),
        ([-1], "names qubit -1"),
        ([0, 0], "names qubit 0 twice"),
        ([[0, 1], [1, 2, 3]], "names qubit 1 twice"),
        ([[0], [3]], "leaves out qubits 1-2"),
        ([[0], [1], [2, 3]], "a list of qubits or a pair of parts"),
        ([0, [1, 2, 3]], "a list of qubits or a pair of parts"),
        ([0, 1.5], "holds 1.5"),
        ([True, False], "holds True"),
        (["0", "1"], "holds '0'"),
        ("01", "cannot hold '01'"),
        (2, "cannot hold 2"),
        (endless(), "more parts than"),
    ],
)
@pytest.mark.parametrize("method", ["cut", "adaptive"])
def test_a_bad_partition_is_refused_with_its_cause(partition, message, method):
    with pytest.raises(quipucut.InputError, match=message):
        quipucut.plan(ours(4, []), method=method, partition=partition)


def test_cut_refuses_a_deep_tree():
    with pytest.raises(quipucut.InputError, match="needs method multilevel"):
        quipucut.plan(ours(3, []), method="cut", partition=[[0], [[1], [2]]])


@pytest.mark.parametrize("method", ["multilevel", "adaptive"])
def test_a_side_fixes_the_root_and_a_tree_fixes_everything(method):
    blocks = [list(range(start, start + 6)) for start in range(0, 24, 6)]
    circuit = ours(24, joined_blocks(blocks, [("cz", 0, 6), ("cz", 1, 12)], 0, 60))
    side, rest = blocks[0] + blocks[2], blocks[1] + blocks[3]
    grown = quipucut.plan(circuit, method=method, partition=side).statistics()
    assert grown["partition"] == [[blocks[0], blocks[2]], [blocks[1], blocks[3]]]
    kept = quipucut.plan(circuit, method=method, partition=[side, rest]).statistics()
    assert (kept["partition"], kept["partition_origin"]) == ([side, rest], "user")
