"""Binary trees over the qubits, and reading one that a user wrote."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from quipucut.cut.partition.layout import CHILD, COLUMNS, OPEN, START, STOP
from quipucut.errors import InputError


class Tree(NamedTuple):
    """The arrays that `quipucut.cut.partition.layout` describes."""

    order: np.ndarray
    nodes: np.ndarray

    def qubits(self, node: int) -> np.ndarray:
        return self.order[self.nodes[node, START] : self.nodes[node, STOP]]

    def first_side(self) -> np.ndarray:
        """Which qubits are under the root's first child: all of them, if the root is a leaf."""
        side = np.zeros(len(self.order), bool)
        side[self.qubits(min(1, len(self.nodes) - 1))] = True
        return side

    def root_cut(self) -> "Tree":
        """The tree without any cut below the root's."""
        return halves(self.first_side())

    def walk(self) -> Iterator[tuple[int, int]]:
        """(node, depth), each node before its children and left before right."""
        waiting = [(0, 0)]
        while waiting:
            node, depth = waiting.pop()
            yield node, depth
            if child := int(self.nodes[node, CHILD]):
                waiting += [(child + 1, depth + 1), (child, depth + 1)]

    def leaves(self) -> list[int]:
        return [node for node, _ in self.walk() if not self.nodes[node, CHILD]]

    def own_bonds(self) -> list[int]:
        """For each node, how many bonds join its two children."""
        opened, children = self.nodes[:, OPEN].tolist(), self.nodes[:, CHILD].tolist()
        return [
            (opened[child] + opened[child + 1] - above) // 2 if child else 0
            for above, child in zip(opened, children, strict=True)
        ]

    def nested(self) -> list[Any]:
        """The tree in the form that `partition` takes."""
        forms: dict[int, list[Any]] = {}
        for node in reversed(range(len(self.nodes))):
            child = self.nodes[node, CHILD]
            forms[node] = [forms[child], forms[child + 1]] if child else self.qubits(node).tolist()
        return forms[0]

    def outline(self, describe_leaf: Callable[[int], str]) -> list[str]:
        """One indented line for each node."""
        lines, bonds = [], self.own_bonds()
        for node, depth in self.walk():
            if self.nodes[node, CHILD]:
                what = f"cut, {_power(bonds[node])}"
            else:
                slots = int(self.nodes[node, OPEN])
                what = f"{describe_leaf(node)}, {slots} slot{'s' * (slots != 1)}"
            lines.append(f"{'  ' * depth}{name_qubits(self.qubits(node))}: {what}")
        return lines


def _power(bonds: int) -> str:
    return "1 path" if bonds == 0 else f"{1 << bonds} paths" if bonds < 20 else f"2^{bonds} paths"


def name_qubits(qubits: Iterable[int]) -> str:
    """Qubits as a message or a printed plan names them.

    >>> name_qubits([5, 0, 1, 2])
    'qubits 0-2, 5'
    """
    runs: list[list[int]] = []
    for qubit in sorted(qubits):
        if runs and runs[-1][1] == qubit - 1:
            runs[-1][1] = qubit
        else:
            runs.append([qubit, qubit])
    names = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    if len(runs) == 1 and runs[0][0] == runs[0][1]:
        return f"qubit {names[0]}"
    return "qubits " + ", ".join(names if len(names) <= 12 else [*names[:11], "…"])


def halves(side: np.ndarray) -> Tree:
    """The tree whose first leaf has the qubits where the boolean `side` is set."""
    size, split = len(side), int(np.count_nonzero(side))
    nodes = np.array([[0, size, 1, 0, 0], [0, split, 0, 0, 0], [split, size, 0, 0, 0]], np.int64)
    return Tree(np.argsort(~side, kind="stable").astype(np.int64), nodes)


def _members(part: Any, num_qubits: int) -> tuple[list[Any], bool]:
    """The items of one part of a user's partition, and whether they are qubits or two parts."""
    # The built-in types come first, since the abstract ones are slow to test.
    if type(part) is not list and (
        isinstance(part, str | bytes | Mapping) or not np.iterable(part)
    ):
        raise InputError(
            "a partition is a list of one side's qubits, or nested pairs of such lists, "
            f"like [[0, 1], [[2], [3]]]; it cannot hold {part!r}"
        )
    items = list(part)
    if not items:
        raise InputError("the partition has a part with no qubits")
    types = set(map(type, items))
    if types == {list} and len(items) == 2:
        return items, False
    if types == {int} or all(kind is not bool and issubclass(kind, Integral) for kind in types):
        qubits = sorted(map(int, items))
        if qubits[0] < 0 or qubits[-1] >= num_qubits:
            stray = qubits[0] if qubits[0] < 0 else qubits[-1]
            raise InputError(
                f"the partition names qubit {stray}, but the circuit has {num_qubits} qubits"
            )
        return qubits, True
    for item in items:
        if isinstance(item, str | bytes) or not (np.iterable(item) or type(item) is int):
            raise InputError(f"the partition holds {item!r}, which is not a qubit's number")
    if len(items) != 2 or not all(map(np.iterable, items)):
        raise InputError(
            f"each part of a partition is a list of qubits or a pair of parts, unlike {items!r}"
        )
    return items, False


def _refuse_repeats(counts: np.ndarray) -> None:
    if counts.max() > 1:
        raise InputError(f"the partition names {name_qubits(np.flatnonzero(counts > 1))} twice")


def read_partition(partition: Any, num_qubits: int) -> tuple[Tree, bool]:
    """A user's tree, and whether it is complete: a list of one side's qubits fixes only the root.

    >>> read_partition([[3, 0], [[1], [2]]], 4)[0].nested()
    [[0, 3], [[1], [2]]]
    """
    items, is_side = _members(partition, num_qubits)
    if is_side:
        counts = np.bincount(items, minlength=num_qubits)
        _refuse_repeats(counts)
        if counts.all():
            raise InputError("the partition puts every qubit on one side")
        return halves(counts > 0), False

    order: list[int] = []
    rows = [[0, 0, 1, 0, 0], [0] * COLUMNS, [0] * COLUMNS]
    waiting = [(2, items[1]), (1, items[0])]
    while waiting:
        node, part = waiting.pop()
        items, is_leaf = _members(part, num_qubits)
        if is_leaf:
            rows[node] = [len(order), len(order) + len(items), 0, 0, 0]
            order += items
        elif len(rows) > 4 * num_qubits:
            raise InputError(f"the partition has more parts than the circuit's {num_qubits} qubits")
        else:
            rows[node][CHILD] = len(rows)
            waiting += [(len(rows) + 1, items[1]), (len(rows), items[0])]
            rows += [[0] * COLUMNS, [0] * COLUMNS]
    if not len(order) == len(set(order)) == num_qubits:
        counts = np.bincount(order, minlength=num_qubits)
        _refuse_repeats(counts)
        raise InputError(f"the partition leaves out {name_qubits(np.flatnonzero(counts == 0))}")
    for row in reversed(rows):
        if child := row[CHILD]:
            row[START], row[STOP] = rows[child][START], rows[child + 1][STOP]
    return Tree(np.array(order, np.int64), np.array(rows, np.int64)), True
