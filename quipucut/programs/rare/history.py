"""Which faults a convolution's errors came from.

Each key of each distribution is a *node*, and the first nodes are the faults, by their numbers. A
key's weight is a sum of products of two earlier nodes' weights. Sharing out the weight of the last
keys backwards among those products gives the mean number of times that each fault happens in the
shots that are kept, and in those that are wrong.
"""

import math
from typing import NamedTuple

import numpy as np

from quipucut.programs import kernels
from quipucut.programs.rare.faults import Faults
from quipucut.programs.rare.groups import WeightedKeys

_MOST_TRIED = 48
_NODE_BYTES, _PRODUCT_BYTES = 40, 32
_MOST_NODES = 1 << 31


class HistoryTooLong(Exception):
    """The history does not fit in its memory."""


class Origins(NamedTuple):
    """What one repeat found. Weights are shares of the shots that pass all checks.

    Attributes:
        flows: For each fault, its number of times in the weight that is kept, and in that which is
            kept and wrong.
        faultless: The weight without any fault that is kept, and that is kept and wrong.
        fewest: The fewest faults in any wrong weight, or infinity.
        sets: Likely sets of faults that are wrong, with the logarithm of their odds of that.
    """

    flows: np.ndarray
    faultless: np.ndarray
    fewest: float
    sets: dict[tuple[int, ...], float]


class _Multiplication(NamedTuple):
    """A multiplication: rows of three places, in both factors and in the result."""

    products: np.ndarray
    factors: tuple[tuple[np.ndarray, np.ndarray], ...]
    """The nodes and the weights of each."""
    floor: float
    first_node: int
    sums: np.ndarray


def _faults_through(
    product: int, products: np.ndarray, links: np.ndarray, fewest: np.ndarray, num_faults: int
) -> tuple[int, ...]:
    """The faults on the likeliest way to an error that takes this product."""
    *waiting, key = products[product].tolist()
    while (product := links.item(key, 1)) >= 0:
        left, right, later = products[product].tolist()
        waiting.append(right if left == key else left)
        key = later
    faults = []
    while waiting:
        if not fewest.item(node := waiting.pop()):
            continue
        if node < num_faults:
            faults.append(node)
        else:
            waiting += products[links.item(node, 0), :2].tolist()
    return tuple(sorted(faults))


class History:
    def __init__(self, faults: Faults, memory: float) -> None:
        self._faults, self._room = faults, memory
        self._steps: list[_Multiplication] = []
        self._num_nodes = len(faults)

    def check_room(self, products: int) -> None:
        if _PRODUCT_BYTES * products > self._room or self._num_nodes >= _MOST_NODES:
            raise HistoryTooLong

    def add(
        self,
        products: np.ndarray,
        factors: tuple[WeightedKeys, WeightedKeys],
        floor: float,
        sums: np.ndarray,
    ) -> np.ndarray:
        """Note a multiplication, and return the nodes of its keys."""
        first, sides = self._num_nodes, tuple((one.nodes, one.weights) for one in factors)
        self._num_nodes += len(sums)
        self._room -= _PRODUCT_BYTES * len(products) + _NODE_BYTES * len(sums)
        self.check_room(0)
        self._steps.append(_Multiplication(products.copy(), sides, floor, first, sums.copy()))
        return np.arange(first, self._num_nodes, dtype=np.int32)

    def _ancestors(self, last: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The products that lead to these nodes, their parts of their keys, and new node numbers.

        They are few, as most keys fail a later check.
        """
        leads = np.zeros(self._num_nodes, bool)
        leads[: len(self._faults)] = leads[last] = True
        rows, parts = [np.empty((3, 0), np.int32)], [np.empty(0)]
        while self._steps:
            products, (left, right), floor, first, sums = self._steps.pop()
            some = products[leads[first:][products[:, 2]]].T.copy()
            if some.size:
                weights = np.maximum(left[1][some[0]] * right[1][some[1]], floor)
                parts.append(weights / sums[some[2]])
                some[0], some[1], some[2] = left[0][some[0]], right[0][some[1]], first + some[2]
                leads[some[:2]] = True
                rows.append(some)
        numbers = np.cumsum(leads, dtype=np.int32) - 1
        products = np.ascontiguousarray(numbers[np.hstack(rows[::-1])].T)
        return products, np.concatenate(parts[::-1]), numbers

    def origins(self, last: np.ndarray, amounts: np.ndarray, totals: np.ndarray) -> Origins:
        """Given the last nodes, their weights, and the parts of those that are kept and wrong."""
        kept = totals[:, 0] > 0
        products, parts, numbers = self._ancestors(last[kept])
        last, amounts, totals = numbers[last[kept]], amounts[kept], totals[kept]
        size, count, wrong = int(numbers[-1]) + 1, len(self._faults), totals[:, 1] > 0
        fewest, likeliest = np.full(size, math.inf), np.full(size, -math.inf)
        flows, onwards, links = np.zeros((size, 2)), likeliest.copy(), np.full((size, 2), -1)
        fewest[:count], flows[last] = np.arange(count) > 0, totals
        likeliest[:count] = np.log(np.append(1.0, self._faults.odds[1:]))
        onwards[last[wrong]] = np.log(totals[wrong, 1] / amounts[wrong])
        clean = (np.arange(size) == 0) * 1.0
        nodes = fewest, clean, likeliest, flows, onwards, links
        kernels.call(kernels.ancestry.follow, 50 * len(products), products, parts, nodes)

        left, right, keys = products.T
        odds = likeliest[left] + likeliest[right] + onwards[keys]
        # A key's likeliest product lies on a way that is found from a later one.
        odds[(links[keys, 0] == np.arange(len(keys))) & (links[keys, 1] >= 0)] = -math.inf
        tried = np.argpartition(-odds, min(_MOST_TRIED, len(odds)) - 1)[:_MOST_TRIED]
        sets = {
            _faults_through(at, products, links, fewest, count): float(odds[at])
            for at in tried[odds[tried] > -math.inf].tolist()
        }
        least = fewest[last[wrong]].min(initial=math.inf)
        return Origins(flows[:count].T.copy(), clean[last] @ totals, float(least), sets)
