"""What each fault, coin, outcome and input of a segment does to the columns that a query wants."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from quipucut.programs import kernels
from quipucut.programs import layout as ly
from quipucut.programs.channels import incidence, mechanisms, subsets
from quipucut.programs.tracing import Trace
from quipucut.runtime.memory import check_room

Column = Sequence[int]
"""The XOR of some signs."""

_ALONE = np.ones((1, 1), np.uint8)
_COIN_CASES = subsets(ly.COINS_AT_ONCE)


class Columns(NamedTuple):
    """A shot is kept if all `checks` are 0, and is then an error if any of `tallied` is 1."""

    outputs: Sequence[Column] = ()
    checks: Sequence[Column] = ()
    tallied: Sequence[Column] = ()


def _words(count: int) -> int:
    return (count + 63) // 64


def packed(bits: np.ndarray, words: int) -> np.ndarray:
    """The words in which these bits are set an odd number of times."""
    odd = (np.bincount(bits, minlength=64 * words) & 1).astype(np.uint8)
    return np.packbits(odd, bitorder="little").view(np.int64)


class _Sensitivities:
    """Each node's sparse mask, over sections of columns that start at given words."""

    def __init__(
        self, trace: Trace, sections: dict[int, Sequence[Column]], words: int, memory: float
    ) -> None:
        columns = list(chain.from_iterable(sections.values()))
        numbers = [64 * first + at for first, some in sections.items() for at in range(len(some))]
        reads = np.empty((sum(lengths := list(map(len, columns))), 2), np.int64)
        reads[:, 0], reads[:, 1] = np.repeat(numbers, lengths), list(chain.from_iterable(columns))
        self.constant = packed(reads[reads[:, 1] & 1 == 1, 0], words)
        self._words, self._memory, size = words, memory, len(trace.nodes) + len(reads)
        capacity, self._used = (4 * size + 4 * words + 64), -1
        while self._used < 0:
            check_room(16.0 * capacity, memory, "following the faults")
            self.spans = np.zeros((len(trace.nodes), 2), np.int64)
            self.pool = np.empty((capacity + 2 * words, 2), np.int64)
            arguments = trace.nodes, reads, words, self.spans, self.pool[:capacity]
            self._used = int(kernels.call(kernels.masks.propagate, 25 * size, *arguments))
            capacity *= 4

    def as_number(self, node: int) -> int:
        pairs = self.pool[slice(*self.spans[node])].tolist()
        return sum(word % (1 << 64) << 64 * number for number, word in pairs)

    def masks(
        self, parts: list[tuple[np.ndarray, np.ndarray]]
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """All masks, and for each part (sites' generators, cases) that of each site's cases."""
        members = [sites[:, np.nonzero(cases)[1]].ravel() for sites, cases in parts]
        lengths = [np.tile(cases.sum(axis=1, dtype=int), len(sites)) for sites, cases in parts]
        bounds = np.cumsum(np.concatenate([[0], *lengths]))
        found = np.empty(len(bounds) - 1, np.int64)
        sources = self.spans, self.pool, self._used, self._words, bounds, np.concatenate(members)
        capacity, rows = len(found) + 1, -1
        while rows < 0:
            check_room(16.0 * ly.GROUP * capacity, self._memory, "the faults' masks")
            masks = np.empty((capacity, 2 * ly.GROUP), np.int64)
            slots = np.zeros(2 << len(found).bit_length(), np.int32)
            rows = kernels.call(
                kernels.masks.combine, 100 * len(found), *sources, found, masks, slots
            )
            capacity *= 4
        return masks[:rows].copy(), np.split(found, np.cumsum(list(map(len, lengths)))[:-1])


def _eliminate_outcomes(
    trace: Trace, checks: Sequence[Column], memory: float
) -> tuple[list[Column], dict[int, Column]]:
    """Equivalent checks: some that no outcome reaches, and one for each step that is then forced.

    The latter reads its own step's outcome and no later one, so it says what that must be.
    """
    shrinks = np.flatnonzero(trace.steps[:, ly.KIND] == ly.SHRINK).tolist()
    if not (checks and shrinks):
        return list(checks), {}
    seen = _Sensitivities(trace, {0: checks}, _words(len(checks)), memory)
    outcomes = [0] * len(checks)
    for place, step in enumerate(shrinks):
        reached = seen.as_number(trace.steps[step, ly.SIGN] >> 1)
        while reached:
            outcomes[(reached & -reached).bit_length() - 1] |= 1 << place
            reached &= reached - 1
    linear: list[Column] = []
    pivots: dict[int, tuple[int, set[int]]] = {}
    for left, check in zip(outcomes, checks, strict=True):
        signs: set[int] = set()
        for sign in check:
            signs ^= {sign}
        while left.bit_length() in pivots:
            other, other_signs = pivots[left.bit_length()]
            left, signs = left ^ other, signs ^ other_signs
        if left:
            pivots[left.bit_length()] = left, signs
        else:
            linear.append(list(signs))
    return linear, {shrinks[top - 1]: list(signs) for top, (_, signs) in pivots.items()}


class Effects:
    """A shot's row is `plain`, XOR the masks of what happens in it: see `drawing`.

    Attributes:
        steps, turns: As `walk` takes them.
        errors: The tallied columns of a pattern.
        mechanisms, rates: Distinct masks, each applied a Poisson number of times.
        exclusive: For each channel that does not split, the masks of each site's cases, and their
            probabilities.
        coins: The masks of all cases of each few coins.
    """

    def __init__(
        self, trace: Trace, columns: Columns, noisy: bool, continues: bool, memory: float
    ) -> None:
        checks, forced = _eliminate_outcomes(trace, columns.checks, memory)
        self.steps = steps = trace.steps.copy()
        shrinks, signs = steps[:, ly.KIND] == ly.SHRINK, trace.steps[:, ly.SIGN]
        self.turns = np.exp(0.5j * np.pi * trace.angles * (1 - 2 * (signs & 1)))
        signed = ~shrinks & (signs > 1)
        nodes, steps[:, ly.SIGN] = np.unique(signs[signed] >> 1), -1
        steps[signed, ly.SIGN] = np.searchsorted(nodes, signs[signed] >> 1)
        steps[list(forced), ly.SIGN] = len(nodes) + np.arange(len(forced))
        pattern = [*(2 * nodes[:, None]).tolist(), *forced.values(), *columns.tallied]

        self.key_words = _words(len(pattern)) + continues
        self.output_words = _words(len(columns.outputs))
        first_check = self.key_words + self.output_words
        words = max(first_check + _words(len(checks)), 1)
        tallied = np.arange(len(pattern) - len(columns.tallied), len(pattern))
        self.errors = packed(tallied, self.key_words)
        sections = [(0, pattern), (self.key_words, columns.outputs), (first_check, checks)]
        seen = _Sensitivities(trace, {at: some for at, some in sections if some}, words, memory)
        self.plain = seen.constant

        coins = trace.coins[seen.spans[trace.coins, 0] < seen.spans[trace.coins, 1]]
        coins = np.append(coins, np.zeros(-len(coins) % ly.COINS_AT_ONCE, int))
        noise = [(one, sites, mechanisms(one)) for one, sites in trace.noise if noisy]
        parts = [(signs[shrinks, None] >> 1, _ALONE), (trace.inputs[:, None], _ALONE)]
        parts += [(coins.reshape(-1, ly.COINS_AT_ONCE), _COIN_CASES)]
        parts += [(sites, split[0] if split else incidence(one)) for one, sites, split in noise]
        self.masks, (steps[shrinks, ly.MASK], self.inputs, self.coins, *faults) = seen.masks(parts)

        rates = np.zeros(len(self.masks))
        self.exclusive: list[tuple[np.ndarray, np.ndarray]] = []
        for (channel, sites, split), found in zip(noise, faults, strict=True):
            if split:
                np.add.at(rates, found, np.tile(split[1], len(sites)))
            elif len(acting := (cases := found.reshape(len(sites), -1))[cases.any(axis=1)]):
                self.exclusive.append((acting, np.array([case[0] for case in channel.cases])))
        self.mechanisms = np.flatnonzero(rates[1:]) + 1
        self.rates = rates[self.mechanisms]

    def reached(self) -> np.ndarray:
        """The row of the columns that anything at all can flip."""
        row = np.zeros_like(self.plain)
        np.bitwise_or.at(row, self.masks[:, : ly.GROUP] % ly.MORE, self.masks[:, ly.GROUP :])
        return row
