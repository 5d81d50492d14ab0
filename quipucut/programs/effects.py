"""What each fault, coin, outcome and input of a segment does to the columns that a query wants."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from quipucut.programs import kernels
from quipucut.programs import layout as ly
from quipucut.programs.channels import incidence, mechanisms, subsets
from quipucut.programs.tracing import Trace
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.memory import check_room

Column = Sequence[int]
"""The XOR of some signs."""

_SMALLEST = 128
_NONE = np.empty(0, np.int64)
_CASES_A_CALL = 1 << 20
_LONGEST = 16
"""The words of a mask beyond which it is set aside as a carry."""
_ALONE = np.ones((1, 1), np.uint8)
_COIN_CASES = subsets(ly.COINS_AT_ONCE)


class Columns(NamedTuple):
    """What a query wants: the `outputs` of each shot, or only a count of the `tallied`.

    A shot is kept if all `checks` are 0, and is then an error if any of `tallied` is 1.
    """

    outputs: Sequence[Column] = ()
    checks: Sequence[Column] = ()
    tallied: Sequence[Column] = ()


def _words(count: int) -> int:
    return (count + 63) // 64


def packed(bits: np.ndarray, words: int) -> np.ndarray:
    """The words in which these bits are set an odd number of times."""
    odd = (np.bincount(bits, minlength=64 * words) & 1).astype(np.uint8)
    return np.packbits(odd, bitorder="little").view(np.int64)


def _capacities(first: int, item_bytes: int, held: float, memory: float) -> Iterator[int]:
    """Ever larger sizes to try for an array, until it no longer fits beside the bytes `held`."""
    least, capacity = min(first, _SMALLEST), first
    while True:
        check_room(held + item_bytes * least, memory, "following the faults")
        yield (capacity := int(min(capacity, (memory - held) / item_bytes)))
        least, capacity = 2 * capacity, 4 * capacity


class _NodeMasks:
    """The columns that each node flips. `sections` has the columns, by the word where they start.

    Attributes:
        words: Of a row, with those of the carries at its end.
        carries: The number of each one's span, which follow those of the nodes.
        reaches: The first column that each carry can change.
        pivots: For each column, the one of the `outcomes` whose pivot it is, or 0.
    """

    def __init__(
        self,
        trace: Trace,
        sections: dict[int, Sequence[Column]],
        words: int,
        carries: bool,
        memory: float,
        outcomes: np.ndarray = _NONE,
    ) -> None:
        columns = list(chain.from_iterable(sections.values()))
        numbers = [64 * first + at for first, some in sections.items() for at in range(len(some))]
        reads = np.empty((sum(lengths := list(map(len, columns))), 2), np.int64)
        reads[:, 0], reads[:, 1] = np.repeat(numbers, lengths), list(chain.from_iterable(columns))
        odd, reads = reads[reads[:, 1] & 1 == 1, 0], reads[np.argsort(reads[:, 1], kind="stable")]
        size, longest = len(trace.nodes) + len(reads), min(words, _LONGEST) if carries else words
        held = trace.size + 48.0 * size + 200.0 * len(columns)
        for capacity in _capacities(4 * size + 4 * longest + 64, 20, held, memory):
            spans, counts = np.zeros((len(trace.nodes), 2), np.int64), np.zeros(2, np.int64)
            self.pool = np.empty((capacity, 2), np.int64)
            aside = np.empty((capacity // longest * (longest < words), 3), np.int64)
            self.pivots = np.zeros(64 * words * bool(len(outcomes)), np.int64)
            echelon = self.pivots, np.zeros(words, np.int64)
            arrays = spans, self.pool, aside, counts, longest, words, *echelon
            if kernels.call(
                kernels.masks.propagate, 25 * size, trace.nodes, reads, arrays, outcomes
            ):
                break
        self._used, aside = int(counts[0]), aside[: counts[1]]
        self.words, self.reaches = words + _words(len(aside)), aside[:, 2].copy()
        self.spans = np.concatenate([spans, aside[:, :2]]) if len(aside) else spans
        self.carries = len(spans) + np.arange(len(aside))
        self.pool.resize((self._used + 2 * self.words + 1, 2), refcheck=False)
        self.constant = packed(odd, self.words)
        self._memory, self._held = memory, trace.size + self.pool.nbytes + self.spans.nbytes

    def columns(self, node: int) -> list[int]:
        pairs = self.pool[slice(*self.spans[node])]
        bits = np.flatnonzero(np.unpackbits(pairs[:, 1].copy().view(np.uint8), bitorder="little"))
        return (64 * pairs[bits // 64, 0] + bits % 64).tolist()

    def masks(
        self, parts: list[tuple[np.ndarray, np.ndarray]]
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """All masks, and for each part (sites' generators, cases) that of each site's cases."""
        found = [np.empty(len(sites) * len(cases), np.int64) for sites, cases in parts]
        total, calls = sum(map(len, found)), []
        for (sites, cases), own in zip(parts, found, strict=True):
            step = max(_CASES_A_CALL // len(cases), 1)
            for start in range(0, len(sites), step):
                some = np.ascontiguousarray(sites[start : start + step])
                calls.append((some, cases, own[start * len(cases) :][: step * len(cases)]))
        sources, held = (self.spans, self.pool, self._used, self.words), self._held + 8.0 * total
        for capacity in _capacities(total + 1, 16 * ly.GROUP + 24, held, self._memory):
            masks, filled = np.zeros((capacity, 2 * ly.GROUP), np.int64), 1
            store = masks, np.zeros(2 << min(total, capacity).bit_length(), np.int32)
            for call in calls:
                filled = kernels.call(
                    kernels.masks.combine, 100 * total, sources, *call, store, filled
                )
                if filled < 0:
                    break
            else:
                break
        masks.resize((filled, 2 * ly.GROUP), refcheck=False)
        return masks, found


def _eliminate_outcomes(
    trace: Trace, checks: Sequence[Column], memory: float
) -> tuple[list[Column], dict[int, Column]]:
    """Equivalent checks: some that no outcome reaches, and one for each step that is then forced.

    The latter reads its own step's outcome and no later one, so it says what that must be.
    """
    shrinks = np.flatnonzero(trace.steps[:, ly.KIND] == ly.SHRINK)
    if not (checks and len(shrinks)):
        return list(checks), {}
    outcomes = trace.steps[shrinks, ly.SIGN] >> 1
    seen = _NodeMasks(trace, {0: checks}, _words(len(checks)), False, memory, outcomes)
    sums: list[set[int]] = [set() for _ in checks]
    for signs, check in zip(sums, checks, strict=True):
        for sign in check:
            signs ^= {sign}
    forced: dict[int, Column] = {}
    for step, outcome in zip(shrinks[::-1].tolist(), outcomes[::-1].tolist(), strict=True):
        check_deadline()
        if reached := seen.columns(outcome):
            forced[step] = list(sums[reached[0]])
            for other in reached[1:]:
                sums[other] ^= sums[reached[0]]
    return [list(sums[at]) for at in np.flatnonzero(seen.pivots[: len(sums)] == 0)], forced


def _pattern(steps: np.ndarray, forced: dict[int, Column]) -> list[Column]:
    """The columns that the steps read, in the order of their first use. SIGN becomes the column."""
    signs, columns = steps[:, ly.SIGN].copy(), dict[int, int]()
    signs[steps[:, ly.KIND] == ly.SHRINK], steps[:, ly.SIGN] = 0, -1
    # A forced outcome has a column of its own, known here by a negative number.
    names = signs >> 1
    names[list(forced)] = ~np.array(list(forced), np.int64)
    steps[names != 0, ly.SIGN] = [
        columns.setdefault(name, len(columns)) for name in names[names != 0].tolist()
    ]
    return [[2 * name] if name > 0 else forced[~name] for name in columns]


def _mark_carries(steps: np.ndarray, outcomes: np.ndarray, seen: _NodeMasks) -> None:
    """Give each SHRINK the words of carries to clear, so that the steps up to the next are right.

    Leaving the others for later is what keeps a shot's time linear in the length of the circuit.
    """
    shrinks = np.flatnonzero(steps[:, ly.KIND] == ly.SHRINK)
    last_read = np.maximum.accumulate(steps[:, ly.SIGN])[shrinks[1:]]
    first_due = np.searchsorted(-np.minimum.accumulate(seen.reaches), -last_read)
    steps[shrinks, ly.FIRST_CARRY] = firsts = np.append(first_due // 64, 0)
    starts, stops = seen.spans[outcomes].T
    own = (seen.pool[stops - 1, 0] + 1) * (starts < stops) - seen.words + _words(len(seen.carries))
    steps[shrinks, ly.END_CARRY] = np.maximum(own, np.append(0, firsts[:-1]))


class Effects:
    """The mask of each event. A shot's row is `plain`, XOR the masks of what happens in it.

    Args:
        continues: Whether the shots come with tables, whose numbers then end their patterns.
        carries: Whether long masks are set aside as carries. See the module `masks`.
        traceable: Whether to keep `faults`.

    Attributes:
        plain: The row of a shot in which nothing happens.
        steps, turns: The steps, and e^(iθ/2) for each one's angle θ.
        errors: The tallied columns of a pattern.
        mechanisms, rates: Distinct masks, each applied a Poisson number of times.
        exclusive: For each channel that does not split, the masks of each site's cases, and their
            probabilities.
        coins: The masks of all cases of each few coins.
        carries: The mask of each carry.
        faults: For each channel, the mask of each of its mechanisms or cases, site by site.
    """

    def __init__(
        self,
        trace: Trace,
        columns: Columns,
        noisy: bool,
        continues: bool,
        carries: bool,
        memory: float,
        traceable: bool = False,
    ) -> None:
        checks, forced = _eliminate_outcomes(trace, columns.checks, memory)
        self.steps = steps = trace.steps.copy()
        shrinks, signs = steps[:, ly.KIND] == ly.SHRINK, trace.steps[:, ly.SIGN]
        self.turns = np.exp(0.5j * np.pi * trace.angles * (1 - 2 * (signs & 1)))
        pattern = [*_pattern(steps, forced), *columns.tallied]

        self.key_words = _words(len(pattern)) + continues
        self.output_words = _words(len(columns.outputs))
        first_check = self.key_words + self.output_words
        words = max(first_check + _words(len(checks)), 1)
        tallied = np.arange(len(pattern) - len(columns.tallied), len(pattern))
        self.errors = packed(tallied, self.key_words)
        sections = [(0, pattern), (self.key_words, columns.outputs), (first_check, checks)]
        seen = _NodeMasks(
            trace, {at: some for at, some in sections if some}, words, carries, memory
        )
        self.plain = seen.constant

        coins = trace.coins[seen.spans[trace.coins, 0] < seen.spans[trace.coins, 1]]
        coins = np.append(coins, np.zeros(-len(coins) % ly.COINS_AT_ONCE, int))
        noise = [(one, sites, mechanisms(one)) for one, sites in trace.noise if noisy]
        outcomes = signs[shrinks] >> 1
        parts = [(some[:, None], _ALONE) for some in (outcomes, trace.inputs, seen.carries)]
        parts += [(coins.reshape(-1, ly.COINS_AT_ONCE), _COIN_CASES)]
        parts += [(sites, split[0] if split else incidence(one)) for one, sites, split in noise]
        self.masks, found_masks = seen.masks(parts)
        steps[shrinks, ly.MASK], self.inputs, self.carries, self.coins, *faults = found_masks
        self.faults = faults if traceable else []
        if len(self.carries) and len(outcomes):
            _mark_carries(steps, outcomes, seen)

        rates = np.zeros(len(self.masks))
        self.exclusive: list[tuple[np.ndarray, np.ndarray]] = []
        for (channel, sites, split), found in zip(noise, faults, strict=True):
            if split:
                for case, rate in enumerate(split[1]):
                    np.add.at(rates, found[case :: len(split[1])], rate)
            elif len(acting := (cases := found.reshape(len(sites), -1))[cases.any(axis=1)]):
                self.exclusive.append((acting, np.array([case[0] for case in channel.cases])))
        self.mechanisms = np.flatnonzero(rates[1:]) + 1
        self.rates = rates[self.mechanisms]

    def reached(self) -> np.ndarray:
        """The row of the columns that anything at all can flip."""
        row = np.zeros_like(self.plain)
        np.bitwise_or.at(row, self.masks[:, : ly.GROUP] % ly.MORE, self.masks[:, ly.GROUP :])
        return row
