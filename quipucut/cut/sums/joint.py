"""The evaluator for a cut whose early cross gates are sliced and whose later ones are inlined.

Up to the first inlined gate, each side has its own frame. All paths have the same two tableaus, and
differ only in their tables T_A(p) and T_B(p). So the paths can be added up when the frames join, as
the table Σ_p T_B(p) ⊗ T_A(p), and the rest of the circuit runs only once.
"""

from functools import partial
from typing import Any

import numpy as np

from quipucut.backends.frame.leaf import frame_as_written
from quipucut.backends.frame.steps import sweep_work
from quipucut.backends.protocol import Evaluator
from quipucut.backends.rounding import Rounded
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import JOINED_PATH, THREADED_SECONDS, thread_gain
from quipucut.cut.sums.leaves import split_circuit
from quipucut.cut.sums.partitioned import Cut
from quipucut.cut.sums.schmidt import slot_settings
from quipucut.methods.options import Options
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map, spans
from quipucut.runtime.units import power_of_two

_LONGEST_SHARED = 0.1
_GROUP_PATHS = 16
_TASK_ENTRIES = 1 << 20


@nonallocating
def add_products(
    table: np.ndarray, low: np.ndarray, high: np.ndarray, first: int, last: int
) -> None:
    """table += Σ_p high[p] ⊗ low[p], on entries first <= i < last."""
    width = low.shape[1]
    for row in range(first // width, (last - 1) // width + 1):
        start, stop = max(first - row * width, 0), min(last - row * width, width)
        target = table[row * width + start : row * width + stop]
        for path in range(len(low)):
            factor, source = high[path, row], low[path, start:stop]
            for entry in range(len(target) if factor != 0 else 0):
                target[entry] += factor * source[entry]


class JointSum(Evaluator):
    """`cut` is a bisection of the gates before the join, and `tail` is the circuit from there."""

    method = "adaptive"

    def __init__(self, circuit: Circuit, cut: Cut, tail: Circuit, options: Options) -> None:
        self.circuit, self.cut, self.options = circuit, cut, options
        self.parts, self._swaps = split_circuit(cut)
        self.halves = [frame_as_written(part.circuit, options) for part in self.parts]
        pieces = []
        for part in self.parts:
            ops = part.circuit.ops.copy()
            ops[:, 1:] = cut.tree.qubits(part.node)[ops[:, 1:]]
            pieces.append((ops, part.circuit.angles))
        ops, angles = map(np.concatenate, zip(*pieces, tail.packed, strict=True))
        self.joint = frame_as_written(
            Circuit(tail.num_qubits, ops, angles, tail.global_phase), options
        )
        self._joined_at = len(ops) - tail.num_ops
        self._read_at = cut.ends()
        self.paths = 1 << cut.root_bonds

        costs, sizes = options.costs, [half.size for half in self.halves]
        self._halves_seconds = JOINED_PATH + sum(half.work for half in self.halves) * costs.leaf
        path = self._halves_seconds + sizes[0] * sizes[1] * costs.inline
        self._paths_seconds = power_of_two(cut.root_bonds) * path
        if path * min(self.paths, _GROUP_PATHS) > THREADED_SECONDS:
            self._paths_seconds /= thread_gain(options.threads)
        # The joint frame's own price has it run the steps before the join too.
        early = self.joint.steps[: self.joint.steps_before(self._joined_at)]
        early_work = sweep_work(early, self.joint.circuit.num_slots)
        self._before_join = self.joint.table_seconds(early_work * costs.leaf)
        self.seconds = self.batch_seconds(1)
        self.memory = self.joint.memory + 16 * (sizes[0] * sizes[1] + 2 * sum(sizes))
        spare = (options.max_memory - self.memory) / (32 * sum(sizes))
        self._group = int(max(1, min(_GROUP_PATHS, spare)))

    def batch_seconds(self, count: int) -> float:
        return self._paths_seconds + self.joint.batch_seconds(count) - self._before_join

    def _coefficients(self, task: tuple[int, int]) -> np.ndarray:
        half, path = task
        part, last = self.parts[half], self.cut.root_bonds - 1
        values = np.array([path >> (last - bond) & 1 for bond in part.bonds.tolist()], np.int64)
        return self.halves[half].coefficients(slot_settings(part.angles, values, 0, 1)[0])

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        table = np.zeros(1 << sum(half.rank for half in self.halves), np.complex128)
        pieces, threads = spans(len(table), _TASK_ENTRIES), self.options.threads
        shared = THREADED_SECONDS / self._group < self._halves_seconds < _LONGEST_SHARED
        with progress(self.method, self._paths_seconds * ((hi - lo) / self.paths)) as advance:
            for start in range(lo, hi, self._group):
                paths = range(start, min(start + self._group, hi))
                tasks = [(half, path) for half in (0, 1) for path in paths]
                done = parallel_map(self._coefficients, tasks, threads if shared else 1)
                low, high = np.stack(done[: len(paths)]), np.stack(done[len(paths) :])
                parallel_map(partial(_add_piece, table, low, high), pieces, threads)
                advance(len(paths) / (hi - lo))
        found = self.joint.resume(table, self._joined_at, None, bits[:, self._read_at])
        return found.scaled_by(1, -self._swaps)

    def recipe(self) -> dict[str, Any]:
        return self.cut.recipe(self.circuit)

    def describe(self) -> list[str]:
        lines = {
            part.node: half.describe()[0]
            for part, half in zip(self.parts, self.halves, strict=True)
        }
        return [*self.cut.describe(lines.__getitem__), f"then joined: {self.joint.describe()[0]}"]

    def statistics(self) -> dict[str, Any]:
        joint = self.joint.statistics()
        sizes = {name: joint[name] for name in ("peak_frame_size", "final_frame_size")}
        return self.cut.statistics(["frame", "frame"]) | sizes | {"joined": True}


def _add_piece(table: np.ndarray, low: np.ndarray, high: np.ndarray, span: tuple[int, int]) -> None:
    add_products(table, low, high, *span)
