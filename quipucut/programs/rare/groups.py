"""A program's faults, grouped by the first check that they flip.

No later group can clear that check, so its bit of a key is then free for another. A check is *open*
from the first group that can flip it until its own.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from quipucut.programs import layout as ly
from quipucut.programs.effects import Effects
from quipucut.programs.rare.faults import Faults


class WeightedKeys(NamedTuple):
    """Rows of bits, each with a probability or a rate, and with its node in a `History`."""

    keys: np.ndarray
    weights: np.ndarray
    nodes: np.ndarray

    def over(self, divisor: float) -> "WeightedKeys":
        return WeightedKeys(self.keys, self.weights / divisor, self.nodes)


class FaultGroup(NamedTuple):
    """The faults whose first check is the same, or those that flip no check.

    Attributes:
        column: The bit of a key that must be 0 after this group, or -1.
        mechanisms: Each acts a Poisson number of times, with its weight as the mean.
        channels: Of each, exactly one case happens. A random outcome is a channel of two cases.
        best_chance: The largest chance of passing this check that any earlier faults can leave.
        is_mild: Whether no channel flips checks more often than not.
    """

    column: int
    mechanisms: WeightedKeys
    channels: list[WeightedKeys]
    best_chance: float
    is_mild: bool


def column_of(keys: np.ndarray, column: int) -> np.ndarray:
    """Whether each key has this bit set. None has bit -1."""
    if column < 0:
        return np.zeros(len(keys), bool)
    return keys[:, column >> 6] >> (column & 63) & 1 == 1


def _parity_chances(
    column: int, mechanisms: WeightedKeys, channels: list[WeightedKeys]
) -> tuple[float, float]:
    """That these faults flip a bit an even, and an odd, number of times."""
    odd = -math.expm1(-2 * mechanisms.weights[column_of(mechanisms.keys, column)].sum()) / 2
    even = 1 - odd
    for keys, chances, _ in channels:
        flipping = column_of(keys, column)
        stays, flips = chances[~flipping].sum(), chances[flipping].sum()
        even, odd = even * stays + odd * flips, even * flips + odd * stays
    return even, odd


def _set_bits(effects: Effects) -> tuple[np.ndarray, np.ndarray]:
    """Mask and column of every bit that is set. A shot without faults counts as a last mask."""
    masks, rows = effects.masks, np.arange(len(effects.masks))
    firsts = np.maximum.accumulate(np.where(np.roll(masks[:, 0] >= ly.MORE, 1), 0, rows))
    words = np.append(masks[:, ly.GROUP :].ravel(), effects.plain)
    numbers = np.append(masks[:, : ly.GROUP].ravel() % ly.MORE, np.arange(len(effects.plain)))
    owners = np.append(np.repeat(firsts, ly.GROUP), np.full(len(effects.plain), len(masks)))
    bits = np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))
    return owners[bits // 64], 64 * numbers[bits // 64] + bits % 64


def _places(opens: np.ndarray) -> np.ndarray:
    """A bit of the key for each check, shared only by checks that are never open together."""
    places, busy = np.zeros(len(opens), int), list[tuple[int, int]]()
    for check in np.argsort(opens, kind="stable").tolist():
        free = busy and busy[0][0] < opens[check]
        places[check] = heapq.heappop(busy)[1] if free else len(busy)
        heapq.heappush(busy, (check, places[check]))
    return places


def grouped(effects: Effects, faults: Faults) -> tuple[np.ndarray, list[FaultGroup]]:
    """The key of a shot without faults, and the groups in their order."""
    owners, columns = _set_bits(effects)
    pattern = 64 * effects.key_words
    is_check = columns >= pattern
    checks, numbers = np.unique(columns[is_check], return_inverse=True)
    group_of = np.full(len(effects.masks) + 1, len(checks))
    np.minimum.at(group_of, owners[is_check], numbers)

    coins = effects.coins.reshape(-1, 1 << ly.COINS_AT_ONCE)[:, 1 << np.arange(ly.COINS_AT_ONCE)]
    sides = np.full(2, 0.5), np.zeros(2, int)
    sites = [(np.array([0, coin]), *sides) for coin in np.unique(coins[coins > 0])]
    for (masks, chances), numbered in zip(effects.exclusive, faults.cases, strict=True):
        cases = np.append(max(1 - chances.sum(), 0.0), chances)
        rows = (np.pad(one, ((0, 0), (1, 0)))[:, cases > 0] for one in (masks, numbered))
        sites += [(site, cases[cases > 0], nodes) for site, nodes in zip(*rows, strict=True)]
    earliest = group_of.copy()
    for masks, _, _ in sites:
        earliest[masks] = np.minimum(earliest[masks], group_of[masks].min())
    by_fault = owners[is_check] < len(effects.masks)
    opens, starts_flipped = np.arange(len(checks)), np.zeros(len(checks) + 1, bool)
    np.minimum.at(opens, numbers[by_fault], earliest[owners[is_check][by_fault]])
    starts_flipped[numbers[~by_fault]] = True

    places = pattern + _places(np.where(starts_flipped[:-1], -1, opens))
    columns[is_check] = places[numbers]
    keys = np.zeros((len(group_of), int(places.max(initial=pattern - 1)) // 64 + 1), np.int64)
    np.bitwise_xor.at(keys, (owners, columns // 64), 1 << columns % 64)
    order = np.argsort(group_of[effects.mechanisms], kind="stable")
    ends = np.searchsorted(group_of[effects.mechanisms[order]], np.arange(1, len(checks) + 1))
    channels: list[list[WeightedKeys]] = [[] for _ in starts_flipped]
    is_mild = np.ones(len(channels), bool)
    for masks, chances, nodes in sites:
        number = group_of[masks].min()
        channels[number].append(WeightedKeys(keys[masks], chances, nodes))
        is_mild[number] &= chances[group_of[masks] < len(checks)].sum() <= 0.5

    groups, was_open = [], np.append(opens < np.arange(len(checks)), False)
    for number, some in enumerate(np.split(order, ends)):
        column = int(places[number]) if number < len(checks) else -1
        mechanisms = WeightedKeys(keys[effects.mechanisms[some]], effects.rates[some], some + 1)
        even, odd = _parity_chances(column, mechanisms, channels[number])
        best = max(even, odd) if was_open[number] else odd if starts_flipped[number] else even
        groups.append(FaultGroup(column, mechanisms, channels[number], best, is_mild[number]))
    return keys[-1:], groups
