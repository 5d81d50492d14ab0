"""A program's faults, grouped by the first check that they flip.

No later group can clear that check, so its bit of a key is then free for another. A key is a
pattern, and after it the checks that are open: flipped by a group so far, and not yet cleared.
"""

import heapq
from typing import NamedTuple

import numpy as np

from quipucut.programs import layout as ly
from quipucut.programs.effects import Effects


class Weighted(NamedTuple):
    keys: np.ndarray
    weights: np.ndarray


class Group(NamedTuple):
    """Attributes:
    column: The bit of a key that must be 0 after this group, or -1.
    mechanisms: Each acts a Poisson number of times, with its weight as the mean.
    choices: Of each, exactly one case happens.
    """

    column: int
    mechanisms: Weighted
    choices: list[Weighted]


def _set_bits(effects: Effects) -> tuple[np.ndarray, np.ndarray]:
    """Mask and column of every bit that is set. The plain row counts as a last mask."""
    masks, rows = effects.masks, np.arange(len(effects.masks))
    firsts = np.maximum.accumulate(np.where(np.roll(masks[:, 0] >= ly.MORE, 1), 0, rows))
    words = np.append(masks[:, ly.GROUP :].ravel(), effects.plain)
    numbers = np.append(masks[:, : ly.GROUP].ravel() % ly.MORE, np.arange(len(effects.plain)))
    owners = np.append(np.repeat(firsts, ly.GROUP), np.full(len(effects.plain), len(masks)))
    bits = np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))
    return owners[bits // 64], 64 * numbers[bits // 64] + bits % 64


def _places(opens: np.ndarray) -> np.ndarray:
    """A place for each check, from the group that opens it to its own."""
    places, busy = np.zeros(len(opens), int), list[tuple[int, int]]()
    for check in np.argsort(opens, kind="stable").tolist():
        free = busy and busy[0][0] < opens[check]
        places[check] = heapq.heappop(busy)[1] if free else len(busy)
        heapq.heappush(busy, (check, places[check]))
    return places


def grouped(effects: Effects) -> tuple[np.ndarray, list[Group]]:
    """The key of a shot without faults, and the groups in their order."""
    owners, columns = _set_bits(effects)
    pattern = 64 * effects.key_words
    is_check = columns >= pattern
    checks, numbers = np.unique(columns[is_check], return_inverse=True)
    group_of = np.full(len(effects.masks) + 1, len(checks))
    np.minimum.at(group_of, owners[is_check], numbers)

    coins = effects.coins.reshape(-1, 1 << ly.COINS_AT_ONCE)[:, 1 << np.arange(ly.COINS_AT_ONCE)]
    sites = [(np.array([0, coin]), np.full(2, 0.5)) for coin in np.unique(coins[coins > 0])]
    for masks, chances in effects.exclusive:
        cases = np.append(max(1 - chances.sum(), 0.0), chances)
        sites += [(np.append(0, site)[cases > 0], cases[cases > 0]) for site in masks]
    earliest = group_of.copy()
    earliest[-1] = -1
    for masks, _ in sites:
        earliest[masks] = np.minimum(earliest[masks], group_of[masks].min())
    opens = np.arange(len(checks))
    np.minimum.at(opens, numbers, earliest[owners[is_check]])

    places = pattern + _places(opens)
    columns[is_check] = places[numbers]
    keys = np.zeros((len(group_of), int(places.max(initial=pattern - 1)) // 64 + 1), np.int64)
    np.bitwise_xor.at(keys, (owners, columns // 64), 1 << columns % 64)
    order = np.argsort(group_of[effects.mechanisms], kind="stable")
    ends = np.searchsorted(group_of[effects.mechanisms[order]], np.arange(1, len(checks) + 1))
    groups = [
        Group(column, Weighted(keys[effects.mechanisms[some]], effects.rates[some]), [])
        for column, some in zip([*places.tolist(), -1], np.split(order, ends), strict=True)
    ]
    for masks, chances in sites:
        groups[group_of[masks].min()].choices.append(Weighted(keys[masks], chances))
    return keys[-1:], groups
