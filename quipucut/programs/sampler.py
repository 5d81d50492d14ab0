"""Shots of one segment: draw their faults, then run the steps once for each distinct pattern."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quipucut.errors import MemoryBudgetError
from quipucut.programs import kernels
from quipucut.programs import layout as ly
from quipucut.programs.effects import Effects
from quipucut.programs.tracing import Trace
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.kernels.tables import aligned_table
from quipucut.runtime.memory import check_room
from quipucut.runtime.units import format_bytes

_DEEPEST = 256
"""The most branches alive at once. Each has at most half the shots or weight of the one before."""
_PAUSE, _PLAIN_PAUSE = 1 << 26, 1 << 17
"""The work between two looks at the deadline, in a kernel and in plain Python."""
_MOST_MECHANISMS = 1 << 24
_NONE = np.empty(0, np.int64)
_NO_ROWS = np.empty((0, 0), np.int64)
_FIRST_TABLES = np.ones((1, 1), complex)
_NO_LEAVES = np.empty(0, np.int32), _NONE, np.empty((0, 0), np.int64), _FIRST_TABLES[:, :0]


class States(NamedTuple):
    """Some shots between segments: each one's input bits, and its row of `tables`."""

    bits: np.ndarray
    which: np.ndarray
    tables: np.ndarray


def fresh_states(shots: int) -> States:
    """Shots before the first segment."""
    return States(np.empty((shots, 0), np.uint8), np.zeros(shots, int), np.ones((1, 1), complex))


class Drawn(NamedTuple):
    """The shots that were kept. `origins`, `leaves` and `tables` are for a segment among others.

    Attributes:
        work: Of drawing them. It depends only on the query and the seed.
        compiling: The work of compiling branches, which depends on what was compiled before.
        recompiling: The part of that which later shots will repeat, as there was no room for it.
    """

    attempted: int
    kept: int
    errors: int
    work: float
    outputs: np.ndarray
    origins: np.ndarray = _NONE
    leaves: np.ndarray = _NONE
    tables: np.ndarray = _FIRST_TABLES
    compiling: float = 0.0
    recompiling: float = 0.0


def least_memory(width: int) -> float:
    """The bytes of a table, and of half of one to measure it into."""
    return 24 * 2.0 ** min(width, 1000) + 256


def generator(rng: np.random.Generator) -> np.ndarray:
    """The state of a random generator for the kernels, seeded from `rng`."""
    return np.array([rng.bit_generator.random_raw() >> 2], np.int64)


class Walk:
    """The steps of a segment, on patterns with amounts. See the module `walk`."""

    def __init__(self, trace: Trace, effects: Effects, rng: np.ndarray, memory: float) -> None:
        self._trace, self._effects, self._rng, self._memory = trace, effects, rng, memory
        self.state, self.totals = np.zeros(ly.STATE_SIZE, np.int64), np.zeros(2)
        self.state[ly.DEPTH] = -1

    def run(
        self,
        keys: np.ndarray,
        amounts: np.ndarray,
        floor: float = 0.0,
        tables: np.ndarray = _FIRST_TABLES,
        leaves: tuple[np.ndarray, ...] = _NO_LEAVES,
    ) -> None:
        """`leaves` are the last arrays of `walk._Results`, if each shot needs its own outcomes."""
        effects, width, count = self._effects, self._trace.width, len(keys)
        patterns, bounds = np.arange(count), np.array([0, count])
        if len(tables) > 1:
            patterns = np.argsort(keys[:, -1], kind="stable")
            bounds = np.searchsorted(keys[patterns, -1], np.arange(len(tables) + 1))
        levels = min(int(amounts.sum() / (floor or 1)).bit_length() + 4, _DEEPEST)
        arena = aligned_table(int(min(levels * max(1 << width, 4) + 16, self._memory / 16)))
        stack = [np.empty((_DEEPEST, 5), np.int64), np.empty(_DEEPEST, complex)]
        stack += [np.empty((_DEEPEST, len(effects.plain)), np.int64), patterns, amounts[patterns]]
        stack += [arena, np.empty(effects.key_words, np.int64), self.state, self._rng]
        plan = effects.steps, effects.turns, effects.masks, effects.carries
        results = effects.errors, self.totals
        status, work = ly.NEEDS_ENTRIES, min(count * (self._trace.work + 100), _PLAIN_PAUSE)
        while status != ly.DONE:
            check_deadline()
            if status == ly.NEEDS_ENTRIES:
                stack[3:5] = (
                    np.append(one, np.empty(2 * len(one) + 64, one.dtype)) for one in stack[3:5]
                )
            elif status == ly.NEEDS_TABLES:
                raise MemoryBudgetError(
                    f"shots that part ways need more tables of 2^{width} entries than fit in "
                    f"{format_bytes(self._memory)}; raise max_memory (--max-memory), or ask for "
                    "fewer shots or threads at a time"
                )
            arguments = plan, (keys, tables, bounds), tuple(stack), (*results, *leaves), floor
            status = kernels.TIER.run(
                partial(self._go_on, kernels.plain, _PLAIN_PAUSE),
                partial(self._go_on, kernels.compiled, _PAUSE),
                kernels.plain_seconds(max(work, self._trace.work)),
                *arguments,
            )

    def _go_on(self, how: Any, pause: int, *arguments: Any) -> int:
        return int(how(kernels.walk.walk, *arguments, int(self.state[ly.WORK]) + pause))


class SegmentSampler:
    """Draws shots of one segment.

    Attributes:
        shot_work: The work of drawing one shot's faults.
    """

    def __init__(self, trace: Trace, effects: Effects, memory: float) -> None:
        self.trace, self.effects = trace, effects
        self._rate, count = float(effects.rates.sum()), len(effects.rates)
        size = 1 << max(count - 1, 0).bit_length()
        if size > _MOST_MECHANISMS:
            raise MemoryBudgetError(f"{count:,} distinct faults are more than can be drawn from")
        check_room(trace.size + effects.masks.nbytes + 40 * size, memory, "the table of faults")
        self._alias, shares = np.zeros((size, 3), np.int64), np.zeros(size)
        if count:
            self._alias[:count, 1:] = effects.mechanisms[:, None]
            shares[:count] = effects.rates * (size / self._rate)
            kernels.call(
                kernels.randomness.fill_alias_table,
                10 * size,
                shares,
                self._alias,
                np.empty(size, np.int64),
            )
        channels, chances, cases = [], [np.empty(0)], [_NONE]
        first_case = first_chance = 0
        events = self._rate + len(effects.coins) / (1 << ly.COINS_AT_ONCE) + len(effects.inputs) / 2
        for masks, probabilities in effects.exclusive:
            channels.append((first_case, *masks.shape, first_chance))
            chances.append(np.cumsum(probabilities))
            cases.append(masks.ravel())
            first_case, first_chance = first_case + masks.size, first_chance + len(probabilities)
            events += 8 * len(masks) * chances[-1][-1]
        table = np.array(channels, np.int64).reshape(-1, 4)
        self._exclusive = table, np.concatenate(chances), np.concatenate(cases)
        self.shot_work = 20 + 10 * float(events) + 3 * len(effects.plain)

    def draw(
        self,
        shots: int,
        rng: np.random.Generator,
        memory: float,
        tallies: bool = False,
        states: States | None = None,
        outputs: np.ndarray | None = None,
        faults: np.ndarray = _NO_ROWS,
    ) -> Drawn:
        """Draw shots, and keep those that pass their checks.

        Args:
            tallies: Whether only to count them.
            states: What they bring from the segment before, in a program of several.
            outputs: Room for the outputs of all the shots.
            faults: For each shot, the masks of faults that it has besides those that are drawn.
        """
        trace, effects, words = self.trace, self.effects, generator(rng)
        size = min(ly.BLOCK, 1 << (shots - 1).bit_length())
        events = rng.poisson(self._rate * size, -(-shots // size))
        walks = bool(tallies or len(trace.steps) or trace.width)
        keys = np.empty((shots * walks, effects.key_words), np.int64)
        amounts = np.empty(len(keys))
        if outputs is None:
            outputs = np.empty((shots, effects.output_words), np.int64)
        patterns = np.empty(len(keys) * (not tallies), np.int32)
        origins = np.empty(shots * (states is not None or len(faults) > 0), np.int64)
        bits, which, tables = states or (np.empty((0, 0), np.uint8), _NONE, _FIRST_TABLES)
        work = shots * self.shot_work
        kept, known = kernels.call(
            kernels.drawing.draw,
            work,
            shots,
            np.tile(effects.plain, (size, 1)),
            effects.masks,
            effects.carries,
            (words, self._alias, events, effects.coins),
            self._exclusive,
            (bits, effects.inputs, which, faults),
            (keys, amounts, outputs, patterns, origins),
        )
        kept, keys, amounts = int(kept), keys[:known], amounts[:known]
        outputs, origins = outputs[:kept], origins[:kept]
        if not known:
            return Drawn(shots, kept, 0, work, outputs, origins, np.zeros(len(origins), np.int64))
        walk = Walk(trace, effects, words, memory)
        if tallies:
            walk.run(keys, amounts)
            kept, errors = map(int, walk.totals)
            return Drawn(shots, kept, errors, work + walk.state[ly.WORK], outputs[:0])
        counts = amounts.astype(np.int64)
        spans = np.column_stack([np.cumsum(counts) - counts, counts])
        tickets, flips = np.full(kept, -1, np.int32), np.empty_like(outputs)
        hands_over = trace.after is not None and trace.rank > 0
        left = np.empty((kept, hands_over << trace.rank), complex)
        walk.run(keys, amounts, 0.0, tables, (tickets, spans[:, 0].copy(), flips, left))
        dealt = tickets, spans, flips, (outputs, patterns[:kept], origins), words
        kept = int(kernels.call(kernels.drawing.deal_leaves, 10 * kept, *dealt))
        drawn = Drawn(shots, kept, 0, work + walk.state[ly.WORK], outputs[:kept], origins[:kept])
        if hands_over:
            leaves = patterns[:kept].astype(np.int64)
            return drawn._replace(leaves=leaves, tables=left[: walk.state[ly.LEAVES]])
        return drawn._replace(leaves=np.zeros(len(drawn.origins), np.int64))
