"""The families `iqp` and `grid`, against their definitions and the public files."""

import itertools
from collections import Counter

import numpy as np
import pytest

from quipucut.workloads.families.grid import cz_pairs
from quipucut.workloads.registry import find_family
from tests.oracles import SHARED_CIRCUITS, needs_shared
from tests.workloads.qasm import state_after


def test_an_iqp_amplitude_is_a_sum_of_eighth_roots_of_unity():
    program = find_family("iqp").program(2, qubits=7)
    diagonal = [gate for gate in program.gates if gate.name != "h"]
    phases = [
        sum(gate.angles[0] for gate in diagonal if all(bits[qubit] for qubit in gate.qubits))
        for bits in itertools.product((0, 1), repeat=7)
    ]
    expected = np.exp(1j * np.array(phases)).mean()
    assert abs(expected) > 0.01 and state_after(program).data[0] == pytest.approx(expected)
    assert np.allclose(np.exp(8j * np.array(phases)), 1)


@pytest.mark.parametrize("density", [0, 40, 100])
def test_three_quarters_of_the_chosen_pairs_get_a_gate(density):
    gates = find_family("iqp").program(1, qubits=60, density=density).gates
    share = sum(gate.name == "cu1" for gate in gates) / (60 * 59 / 2)
    assert share == pytest.approx(0.75 * density / 100, abs=0.03)


@pytest.mark.parametrize(("rows", "columns"), [(1, 5), (4, 1), (3, 4), (7, 7)])
def test_eight_cycles_join_each_pair_of_neighbours_once(rows, columns):
    cycles = [cz_pairs(rows, columns, cycle) for cycle in range(3, 11)]
    neighbours = [
        (a, b)
        for a, b in itertools.combinations(range(rows * columns), 2)
        if np.abs(np.subtract(divmod(a, columns), divmod(b, columns))).sum() == 1
    ]
    assert sorted(itertools.chain(*cycles)) == neighbours
    assert all(len(set(itertools.chain(*pairs))) == 2 * len(pairs) for pairs in cycles)


@needs_shared
def test_a_grid_has_the_counts_of_gates_of_the_published_file():
    lines = (SHARED_CIRCUITS / "hard" / "grcs" / "inst_7x7_41_0.txt").read_text().splitlines()
    theirs = Counter(line.split()[1] for line in lines[1:])
    gates = find_family("grid").program(1, qubits=49, columns=7, depth=40).gates
    ours = Counter(gate.name for gate in gates)
    assert all(ours[name] == theirs[name] for name in ("cz", "h", "t"))
    assert ours["rx"] + ours["ry"] == theirs["x_1_2"] + theirs["y_1_2"]
