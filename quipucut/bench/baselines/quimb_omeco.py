"""quimb's tensor network, contracted by cotengra in an order that omeco finds by annealing.

Simplifying the network, searching for the order and slicing it to fit the memory are all timed.
The option `max_entries` bounds the largest tensor, which otherwise follows from the memory.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from quipucut.bench.baselines import quimb
from quipucut.bench.baselines.base import Call, Program, Simulator

ANNEALING = {"ntrials": 1, "niters": 30}
"""On Sycamore, annealing for eight times as long finds no better order."""
MEMORY_WEIGHT = 16
"""The multiplications that take as long as reading or writing one entry, in omeco's score."""
LIVE_TENSORS = 4
"""A contraction holds two tensors, a transposed copy and its result."""
_SWAPPED = [0, 2, 1, 3]


def _matrix_on(pair: Sequence[int], gate: Any) -> np.ndarray:
    """A quimb gate as a 4×4 matrix on `pair`, whose first qubit is the most significant."""
    matrix = np.asarray(gate.array).reshape(2 ** len(gate.qubits), -1)
    if len(gate.qubits) == 1:
        matrix = np.kron(matrix, np.eye(2))
    return matrix if gate.qubits[0] == pair[0] else matrix[np.ix_(_SWAPPED, _SWAPPED)]


def runs_on_pairs(gates: Sequence[Any]) -> list[list[Any]]:
    """The gates in groups, in an order that keeps the unitary. A group of several starts and ends
    with a gate on one pair of qubits, and holds all that acts on that pair in between."""
    groups: list[list[Any]] = []
    latest: dict[int, int] = {}  # For each qubit, its latest group of two-qubit gates.
    since: dict[int, list[int]] = {}  # And the one-qubit gates that came after that.
    for gate in gates:
        if len(gate.qubits) == 1:
            since.setdefault(gate.qubits[0], []).append(len(groups))
            groups.append([gate])
            continue
        between = [place for qubit in gate.qubits for place in since.pop(qubit, [])]
        first, second = map(latest.get, gate.qubits)
        if first is not None and first == second:
            groups[first] += [*(groups[place].pop() for place in between), gate]
        else:
            latest |= dict.fromkeys(gate.qubits, len(groups))
            groups.append([gate])
    return list(filter(None, groups))


def _ssa_path(tree: dict[str, Any], num_tensors: int) -> list[list[int]]:
    """omeco's nested tree as cotengra's list of steps, each of which makes the next number."""
    nodes = [tree]
    for node in nodes:
        nodes += node.get("args", [])
    path: list[list[int]] = []
    for node in reversed(nodes):
        if "args" in node:
            node["tensor_index"] = num_tensors + len(path)
            path.append([child["tensor_index"] for child in node["args"]])
    return path


class Adapter(quimb.Adapter):
    package = "omeco"
    hint = "`make peers` builds an environment for it, given Python 3.12"
    choices: ClassVar = {"max_entries": None}
    sample = Simulator.sample

    def load(self) -> None:
        import cotengra
        import omeco

        self.cotengra, self.omeco = cotengra, omeco
        super().load()

    def reader(self, program: Program) -> Callable[[], Any]:
        """OpenQASM 2 has no fSim, so a circuit's file spells each as several gates on one pair.
        They are joined again, since quimb would take that gate whole."""
        read = super().reader(program)

        def joined(group: list[Any]) -> Any:
            pair, product = group[0].qubits, np.eye(4)
            for gate in group:
                product = _matrix_on(pair, gate) @ product
            return self.tensor.Gate.from_raw(product, pair)

        return lambda: [joined(one) if one[1:] else one[0] for one in runs_on_pairs(read())]

    def contraction_tree(self, network: Any) -> Any:
        """An order of contraction for a closed network, sliced if it would not fit otherwise."""
        inputs, _, sizes = network.get_inputs_output_size_dict(output_inds=())
        fitting = int(self.memory / (LIVE_TENSORS * np.dtype(complex).itemsize))
        most = self.options.get("max_entries", fitting)
        # By default omeco aims at tensors of 2^20 entries, which makes Sycamore three times slower.
        score = self.omeco.ScoreFunction(sc_target=math.log2(most), rw_weight=MEMORY_WEIGHT)
        # cotengra names each index by one character, and omeco by a number.
        found = self.omeco.optimize_code(
            [list(map(ord, names)) for names in inputs],
            [],
            {ord(name): size for name, size in sizes.items()},
            self.omeco.TreeSA(**ANNEALING, score=score),
        )
        path = _ssa_path(found.to_dict(), len(inputs))
        tree = self.cotengra.ContractionTree.from_path(inputs, (), sizes, ssa_path=path)
        return tree.slice_and_reconfigure(most) if tree.max_size() > most else tree

    def amplitude(self, program: Program, bits: str) -> Call:
        facts: dict[str, Any] = {}

        def contract(gates: Any) -> Any:
            circuit = self.tensor.Circuit(program.num_qubits)
            circuit.apply_gates(gates)
            network = circuit.amplitude_tn(bits)
            if network.num_tensors < 3:  # There is only one order.
                return network.contract(all, output_inds=())
            tree = self.contraction_tree(network)
            facts.update(tensors=network.num_tensors, slices=tree.nslices)
            facts.update(log2_cost=tree.contraction_cost(2), log2_size=tree.max_size(2))
            return tree.contract(network.arrays) * 10.0**network.exponent

        def decode(result: Any) -> complex:
            return program.factor * complex(result)

        return Call.staged(self.reader(program), {"annealed": contract}, decode, facts=facts)
