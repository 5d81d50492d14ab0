"""A fused circuit, run from Python in passes: on threads, with progress, and open to Ctrl-C."""

from collections.abc import Callable
from functools import partial

import numpy as np

from quipucut.backends.dense.blocks import run_passes
from quipucut.backends.dense.fusion import COLUMNS, SLOT_CODE, fuse
from quipucut.backends.dense.ordering import depth_first
from quipucut.backends.dense.passes import (
    BASE,
    BLOCK_BITS,
    COPY_WORK,
    INNER,
    LEAST_RANK,
    OUTER,
    START,
    VECTORS,
    plan_passes,
    plan_work,
)
from quipucut.backends.dense.sweep import line_start, locate
from quipucut.backends.prefixes import finished_states
from quipucut.circuit.circuit import Circuit
from quipucut.runtime.jit.intrinsics.lanes import LANES
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.runtime.threads import parallel_map, spans

_TASK_WORK = 1 << 25
_THREADED_WORK = 1 << 20
_FEW_STRINGS = 16
_WINDOW = 4096
"""How many steps are divided into passes at a time."""

Advance = Callable[[float], object]
PassPlan = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""What `plan_passes` gives."""


def _reduced(vector: int, basis: list[int]) -> int:
    for other in basis:
        vector = min(vector, vector ^ other)
    return vector


def _restrict_to_wanted(passes: np.ndarray, wanted: list[int]) -> None:
    """Keep to the cosets that the wanted entries depend on, which in the last passes are few."""
    offsets = [index ^ wanted[0] for index in wanted[1:]]
    for row in passes[::-1]:
        outer = VECTORS + row[INNER]
        basis, needed = sorted(row[VECTORS:outer].tolist(), reverse=True), list[int]()
        for vector in offsets:
            if new := _reduced(vector, basis + needed):
                needed.append(new)
        if len(needed) >= row[OUTER]:
            return
        row[OUTER], row[BASE] = len(needed), _reduced(wanted[0], basis)
        row[outer : outer + len(needed)] = needed
        offsets = basis + needed


def _zero_table(rank: int) -> np.ndarray:
    # Unlike a kernel's array, numpy's gets huge pages, and is zeroed only when first touched.
    size = 2 << max(rank, LEAST_RANK)
    raw = np.zeros(size + 7)
    return raw[line_start(raw) :][:size]


class DenseSchedule:
    """The steps of a circuit that starts from |0…0⟩ or, if `loaded`, from any vector."""

    def __init__(self, circuit: Circuit, threads: int, loaded: bool = False) -> None:
        # Slots are numbered in time order, and settings share the work before the later ones.
        self._slotted = slotted = circuit.num_slots > 0
        ops, angles = (
            circuit.packed if slotted else depth_first(*circuit.packed, circuit.num_qubits)
        )
        steps = np.empty((2 * len(ops) + 2, COLUMNS), np.int64)
        factors = np.empty((len(steps), 2, 8), np.complex128)
        self.index_map = np.empty((circuit.num_qubits, 4), np.int64)
        count, self.rank, scalar = fuse(
            ops, angles, circuit.num_qubits * loaded, steps, factors, self.index_map
        )
        self._steps, self._factors = steps[:count], factors[:count]
        self._scalar = scalar * unit_phase(circuit.global_phase)
        self._whole: PassPlan | None = None
        self._threads = threads

    def start(self, vector: np.ndarray | None = None) -> np.ndarray:
        """A table before the first step. Bit q of an index into `vector` is qubit q."""
        table = _zero_table(self.rank)
        if vector is None:
            table[0], table[LANES] = self._scalar.real, self._scalar.imag
            return table
        rows = vector.reshape(-1, min(len(vector), LANES))
        halves = table.reshape(-1, 2, LANES)[: len(rows), :, : rows.shape[1]]
        for lo, hi in spans(len(rows), 1 << BLOCK_BITS):
            part = rows[lo:hi] * self._scalar
            halves[lo:hi, 0], halves[lo:hi, 1] = part.real, part.imag
        return table

    def _plan(self, lo: int, hi: int) -> PassPlan:
        if self._slotted or hi - lo < len(self._steps):
            return plan_passes(self._steps[lo:hi], self._factors[lo:hi])
        self._whole = self._whole or plan_passes(self._steps, self._factors)
        return self._whole

    def work(self) -> float:
        """Entries updated by groups, with copying and other overheads in the same unit."""
        return sum(plan_work(self._plan(*span)[-1]) for span in spans(len(self._steps), _WINDOW))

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
        hi = len(self._steps) if hi is None else hi
        for start, stop in spans(hi - lo, _WINDOW):
            groups, matrices, order, passes = self._plan(lo + start, lo + stop)
            task = partial(run_passes, table, groups, matrices, order)
            share = (stop - start) / len(self._steps)
            if self.rank <= BLOCK_BITS:
                task(passes, 0, 1)
                advance(share)
                continue
            if wanted and lo + stop == hi:
                _restrict_to_wanted(passes := passes.copy(), wanted)
            for row, (first, last, inner, outer) in enumerate(passes[:, START:BASE].tolist()):
                self._run_on_threads(
                    partial(task, passes[row : row + 1]),
                    1 << outer,
                    last - first + COPY_WORK << inner,
                )
                advance(share * (last - first) / len(order))

    def _run_on_threads(
        self, task: Callable[[int, int], None], cosets: int, coset_work: int
    ) -> None:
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
        slot_steps = np.flatnonzero(self._steps[:, SLOT_CODE] >= 0)
        flips = self._steps[slot_steps, SLOT_CODE] & 1

        def evolve(table: np.ndarray, setting: np.ndarray, lo: int | None, hi: int | None) -> None:
            self._factors[slot_steps, 0, flips] = setting[:, 0]
            self._factors[slot_steps, 0, 1 - flips] = setting[:, 1]
            first = 0 if lo is None else slot_steps[lo]
            last = None if hi is None else slot_steps[hi]
            only = wanted if hi is None else None
            self.run(table, lambda share: advance(share / len(diagonals)), first, last, only)

        def read(table: np.ndarray) -> np.ndarray:
            return np.where(places < 0, 0, table[places] + 1j * table[places + LANES])

        tables = finished_states(diagonals, copies, lambda _: self.start(vector), evolve)
        return np.array(list(map(read, tables)), np.complex128)
