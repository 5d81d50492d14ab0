"""One propagation of an observable, at one cutoff."""

import math
import sys
import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from quipucut.backends.pauli.carry import carry
from quipucut.backends.pauli.convergence import Reading
from quipucut.backends.pauli.layout import DROPPED, DROPPED_SQUARES, MOST_TERMS, OFFSPRING, WORK
from quipucut.backends.pauli.problem import Problem, Terms
from quipucut.backends.pauli.shards import find_window, label_terms, scatter_terms
from quipucut.methods.options import Options
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.threads import parallel_map

SHARD_BYTES = 1 << 19
"""The most that the terms of a new shard should take. They may double before it is split again."""
_FEWEST_TERMS = 1024
_MOST_BITS = 8
_SAMPLE = 256
_CALL_SECONDS = 0.05
_NANOSECOND = 1e-9
_CALL, _SPLIT_TERM, _SPLIT = 10e3, 10.0, 200e3
"""Nanoseconds for a call of the kernel, for a term's move to its shard, and for finding shards."""


class LimitError(Exception):
    """A propagation has passed the limit that `args[0]` names: "memory", "seconds" or "dropped"."""


def _count(pieces: list[Terms]) -> int:
    return sum(len(piece.weights) for piece in pieces)


def _width(pieces: list[Terms]) -> int:
    return max((piece.strings.shape[1] for piece in pieces), default=1)


def _shard_size(width: int) -> int:
    return max(_FEWEST_TERMS, SHARD_BYTES // (8 * width + 8))


def is_threaded(terms: float, width: int) -> bool:
    """Whether a sum is large enough to be divided into shards."""
    return terms > 2 * _shard_size(width)


class Propagation:
    """Carries the terms through the steps. No result depends on the number of threads.

    Attributes:
        step: How many steps all the terms have been through.
        most_terms: The most terms that it has held.
        memory: Its peak, in bytes.
    """

    def __init__(self, problem: Problem, cutoff: float, most_dropped: float = math.inf) -> None:
        self.problem, self.cutoff, self.step = problem, cutoff, 0
        self.most_terms, self.memory = 0, problem.memory
        self._max_memory, self._most_seconds, self._most_dropped = math.inf, math.inf, most_dropped
        self._pieces, self._tally = [problem.terms], np.zeros(4)
        self._growth = max(3, 1 + problem.arrays[3][:, OFFSPRING].max(initial=0))
        # Threads add to these as they go, in any order, so they serve only the limits.
        self._lock, self._running = threading.Lock(), np.zeros(4)
        self._terms, self._width, self._threads = _count(self._pieces), _width(self._pieces), 1

    @property
    def done(self) -> bool:
        return self.step == self.problem.num_steps

    @property
    def seconds(self) -> float:
        """The counted work so far, as one thread's time."""
        return float(self._running[WORK]) * _NANOSECOND

    def reading(self) -> Reading:
        """Once it is done, the checks have left only diagonal strings, whose values are 1."""
        value = math.fsum(piece.weights.sum() for piece in self._pieces)
        dropped = self._tally[[DROPPED, DROPPED_SQUARES]] * bool(self.cutoff)
        return Reading(self.cutoff, value, *dropped.tolist())

    def _working_bytes(self) -> int:
        """What the kernel holds for each term of its shard: rows, columns, lists and a copy."""
        return int(self._growth * (24 * self._width + 34))

    def memory_for(self, terms: float) -> float:
        """The peak with so many terms.

        A move to new shards needs two copies, and the allocator may hold on to a third.
        """
        working = min(terms, 2 * self._threads * _shard_size(self._width)) * self._working_bytes()
        return self.problem.memory + terms * (24 * self._width + 25) + working

    def _record(self, tally: np.ndarray, before: int, after: int, width: int) -> None:
        """Note work that has turned so many terms into so many, and keep to the limits."""
        check_deadline()
        with self._lock:
            self._running += tally
            peak = self._terms + max(int(tally[MOST_TERMS]) - before, 0)
            self._terms, self._width = self._terms + after - before, max(self._width, width)
            self.most_terms = max(self.most_terms, peak)
            self.memory = self.memory_for(self.most_terms)
        if self.memory > self._max_memory:
            raise LimitError("memory")
        if self._running[DROPPED] > self._most_dropped:
            raise LimitError("dropped")
        if self.seconds > self._most_seconds:
            raise LimitError("seconds")

    def _split(self, pieces: list[Terms], masks: np.ndarray, threads: int) -> list[Terms]:
        """The shards. `pieces` is emptied as it is read."""
        counts = np.zeros((len(pieces), 1 << len(masks)), np.int64)
        numbers, total = range(len(pieces)), _count(pieces)
        labels = parallel_map(
            lambda at: label_terms(pieces[at].strings, masks, counts[at]), numbers, threads
        )
        places = (counts.T.cumsum().reshape(counts.T.shape).T - counts).copy()
        ends = counts.sum(axis=0).cumsum().tolist()
        whole = Terms(np.empty((total, _width(pieces)), np.int64), np.empty(total))

        def move(at: int) -> None:
            piece, pieces[at] = pieces[at], whole
            scatter_terms(*piece, labels[at], places[at], *whole)

        parallel_map(move, numbers, threads)
        pieces.clear()
        bounds = zip([0, *ends], ends, strict=False)
        return [Terms(whole.strings[lo:hi], whole.weights[lo:hi]) for lo, hi in bounds if hi > lo]

    def _sample(self, pieces: list[Terms]) -> np.ndarray:
        """Evenly spaced strings, in rows as wide as the operators'."""
        stride = max(1, _count(pieces) // _SAMPLE)
        rows = [piece.strings[stride // 2 % len(piece.weights) :: stride] for piece in pieces]
        sample, at = np.zeros((sum(map(len, rows)), self.problem.arrays[2].shape[1] - 1), "i8"), 0
        for own in rows:
            sample[at : at + len(own), : own.shape[1]] = own
            at += len(own)
        return sample

    def _advance(
        self, pieces: list[Terms], lo: int, hi: int, seconds: float, depth: int
    ) -> tuple[int, np.ndarray]:
        """Take `pieces`, in place, through one window or one call. Gives the step and the tally."""
        count, size, tally = _count(pieces), _shard_size(width := _width(pieces)), np.zeros(4)
        if not count:
            return hi, tally
        if len(pieces) == 1 and count <= 2 * size:
            room = int(min(2 * size, self._max_memory / self._working_bytes()))
            cutoff, work = max(self.cutoff, sys.float_info.min), seconds / _NANOSECOND
            *terms, lo = carry(*pieces[0], *self.problem.arrays, lo, hi, cutoff, room, work, tally)
            pieces[:] = [Terms(*terms)] * bool(len(terms[1]))
            tally[WORK] += _CALL
            self._record(tally, count, _count(pieces), _width(pieces))
            return lo, tally
        steps, _, operators, channels, _ = self.problem.arrays
        # With no bits, a sum that has shrunk is gathered to go on as one piece.
        bits = min(_MOST_BITS, ((count - 1) // size).bit_length())
        sample, threads = self._sample(pieces), self._threads
        # A shard that is split again needs other parities than those that made it.
        hi, masks = find_window(sample, steps, operators, channels, lo, hi, bits, depth)
        shards = self._split(pieces, masks, threads)
        tally[WORK] = _SPLIT + _SPLIT_TERM * count
        self._record(tally, count, count, width)
        for found, own in parallel_map(partial(self._through, lo, hi, depth + 1), shards, threads):
            pieces += found
            tally += own
        return hi, tally

    def _through(
        self, lo: int, hi: int, depth: int, shard: Terms
    ) -> tuple[list[Terms], np.ndarray]:
        pieces, total = [shard], np.zeros(4)
        while lo < hi:
            lo, tally = self._advance(pieces, lo, hi, _CALL_SECONDS, depth)
            total += tally
        return pieces, total

    def advance(
        self,
        seconds: float,
        most_seconds: float,
        options: Options,
        report: Callable[[float], object],
    ) -> None:
        """Go on for about so long, or to the end. After a LimitError it cannot go on.

        `most_seconds` limits its work since its start. `report` is told each
        further fraction of the steps that is done.
        """
        until, last, self._most_seconds = (
            self.seconds + seconds,
            self.problem.num_steps,
            most_seconds,
        )
        self._threads, self._max_memory = options.threads, options.max_memory
        while not self.done and self.seconds < until:
            allowed = min(until - self.seconds, _CALL_SECONDS)
            step, tally = self._advance(self._pieces, self.step, last, allowed, 0)
            report((step - self.step) / last)
            self.step, self._tally = step, self._tally + tally
