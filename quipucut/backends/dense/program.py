"""A fused circuit, run from Python in passes: on threads, with progress, and open to Ctrl-C."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from quipucut.backends.dense.blocks import BLOCK_BITS, MAX_PASS, plan_pass, run_pass
from quipucut.backends.dense.fusion import COLUMNS, RANK, SLOT_CODE, fuse
from quipucut.backends.dense.lanes import LANE_BITS, LANES
from quipucut.backends.dense.sweep import locate
from quipucut.backends.prefixes import finished_states
from quipucut.circuit.circuit import Circuit
from quipucut.runtime.phases import unit_phase
from quipucut.runtime.threads import parallel_map, spans

_TASK_WORK = 1 << 25
_THREADED_WORK = 1 << 20
_FEW_STRINGS = 16
_WINDOW = 4 * MAX_PASS

Advance = Callable[[float], object]


class _Pass(NamedTuple):
    """Steps, and the cosets that they run on, as `run_pass` takes them."""

    steps: np.ndarray
    basis: list[int]
    outer: list[int]
    base: int


def _reduced(vector: int, basis: list[int]) -> int:
    for other in basis:
        vector = min(vector, vector ^ other)
    return vector


def _narrow(passes: list[_Pass], wanted: list[int]) -> None:
    """Keep to the cosets that the wanted entries depend on, which in the last passes are few."""
    reach = [index ^ wanted[0] for index in wanted[1:]]
    for position in reversed(range(len(passes))):
        steps, basis, outer, _ = passes[position]
        needed: list[int] = []
        for vector in reach:
            if new := _reduced(vector, basis + needed):
                needed.append(new)
        if len(needed) >= len(outer):
            return
        passes[position] = _Pass(steps, basis, needed, _reduced(wanted[0], basis))
        reach = basis + needed


def _zero_table(rank: int) -> np.ndarray:
    # Unlike a kernel's array, numpy's gets huge pages, and is zeroed only when first touched.
    size = 2 << max(rank, LANE_BITS)
    raw = np.zeros(size + 7)
    return raw[-raw.ctypes.data >> 3 & 7 :][:size]


class Program:
    """The steps of a circuit that starts from |0…0⟩ or, if `loaded`, from any vector."""

    def __init__(self, circuit: Circuit, threads: int, loaded: bool = False) -> None:
        steps = np.empty((2 * circuit.num_gates + 2, COLUMNS), np.int64)
        factors = np.empty((len(steps), 2, 8), np.complex128)
        self.index_map = np.empty((circuit.num_qubits, 4), np.int64)
        self._first_rank = circuit.num_qubits if loaded else 0
        count, self.rank, scalar = fuse(
            *circuit.packed, self._first_rank, steps, factors, self.index_map
        )
        self._steps, self._factors = steps[:count], factors[:count]
        self._scalar = scalar * unit_phase(circuit.global_phase)
        self._slot_steps = np.flatnonzero(self._steps[:, SLOT_CODE] >= 0)
        self._threads = threads

    def start(self, vector: np.ndarray | None = None) -> np.ndarray:
        """A table before the first step. Bit q of an index into `vector` is qubit q."""
        table = _zero_table(self.rank)
        vector = np.ones(1, np.complex128) if vector is None else vector
        rows = vector.reshape(-1, min(len(vector), LANES))
        halves = table.reshape(-1, 2, LANES)[: len(rows), :, : rows.shape[1]]
        for lo, hi in spans(len(rows), 1 << BLOCK_BITS):
            part = rows[lo:hi] * self._scalar
            halves[lo:hi, 0], halves[lo:hi, 1] = part.real, part.imag
        return table

    def _passes(self, lo: int, hi: int | None) -> Iterator[_Pass]:
        steps = self._steps[lo:hi]
        rank = int(self._steps[lo - 1, RANK]) if lo else self._first_rank
        done = np.zeros(len(steps), np.bool_)
        chosen, basis = np.empty(MAX_PASS, np.int64), np.empty(BLOCK_BITS, np.int64)
        first = 0
        while first < len(steps):
            window = slice(first, first + _WINDOW)
            count, rank, size = plan_pass(steps[window], done[window], rank, chosen, basis)
            spanned = basis[:size].tolist()
            tops = {vector.bit_length() - 1 for vector in spanned}
            outer = [1 << bit for bit in range(rank) if bit not in tops]
            yield _Pass(lo + first + chosen[:count], spanned, outer, 0)
            left = np.flatnonzero(~done[window])
            first += int(left[0]) if len(left) else _WINDOW

    def run(
        self,
        table: np.ndarray,
        advance: Advance,
        lo: int = 0,
        hi: int | None = None,
        wanted: list[int] | None = None,
    ) -> None:
        """Apply steps lo <= s < hi, reporting each pass as a fraction of all the steps.

        Given `wanted` indices, only those entries are sure to end up right.
        """
        passes = list(self._passes(lo, hi))
        if wanted and self.rank > BLOCK_BITS:
            _narrow(passes, wanted)
        for picked, basis, outer, base in passes:
            cosets = np.array(basis, np.int64), np.array(outer, np.int64), base
            task = partial(run_pass, table, self._steps[picked], self._factors[picked], *cosets)
            self._share(task, 1 << len(outer), len(picked) + 2 << len(basis))
            advance(len(picked) / len(self._steps))

    def _share(self, task: Callable[[int, int], None], cosets: int, coset_work: int) -> None:
        threads = self._threads if cosets * coset_work > _THREADED_WORK else 1
        size = max(1, min(_TASK_WORK // coset_work, -(-cosets // threads)))
        parallel_map(lambda span: task(*span), spans(cosets, size), threads)

    def amplitudes(
        self,
        diagonals: np.ndarray,
        bits: np.ndarray,
        copies: int,
        advance: Advance,
        vector: np.ndarray | None = None,
    ) -> np.ndarray:
        """Amplitudes (settings, count), with up to `copies` saved tables for shared prefixes."""
        places = np.empty(len(bits), np.int64)
        locate(self.index_map, self.rank, np.ascontiguousarray(bits), places)
        found = places[places >= 0] if len(places) <= _FEW_STRINGS else places[:0]
        wanted = ((found >> 1 & -LANES) | found & LANES - 1).tolist()
        flips = self._steps[self._slot_steps, SLOT_CODE] & 1

        def evolve(table: np.ndarray, setting: np.ndarray, lo: int | None, hi: int | None) -> None:
            self._factors[self._slot_steps, 0, flips] = setting[:, 0]
            self._factors[self._slot_steps, 0, 1 - flips] = setting[:, 1]
            first = 0 if lo is None else self._slot_steps[lo]
            last = None if hi is None else self._slot_steps[hi]
            only = wanted if hi is None else None
            self.run(table, lambda share: advance(share / len(diagonals)), first, last, only)

        def read(table: np.ndarray) -> np.ndarray:
            return np.where(places < 0, 0, table[places] + 1j * table[places + LANES])

        tables = finished_states(diagonals, copies, lambda _: self.start(vector), evolve)
        return np.array(list(map(read, tables)), np.complex128)
