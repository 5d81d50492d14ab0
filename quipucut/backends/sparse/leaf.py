"""Pricing the method `sparse` by a trial, which is the start of the run itself.

Only running the gates shows whether amplitudes cancel. So the run goes on in rounds of counted
work, and after each it offers a bound on the rest, if that fits in memory. It gives way once the
rest would lose to a rival even if the table grew no further, or once the table is out of proportion
to the circuit. Most runs that can win end within their trial.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from quipucut.backends.margins import TRUSTED_BITS
from quipucut.backends.protocol import Leaf
from quipucut.backends.rounding import Rounded, log2_moduli, stacked
from quipucut.backends.sparse.mixing import UNDERFLOWED
from quipucut.backends.sparse.run import Run
from quipucut.backends.sparse.state import SparseState
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort
from quipucut.costs.constants import (
    SCATTERED_BIT,
    SPARSE_CALL,
    SPARSE_LOOKUP,
    SPARSE_ROW,
    SPARSE_WORK,
)
from quipucut.methods.options import Options
from quipucut.methods.routes import Route
from quipucut.methods.rows import AMPLITUDES
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.progress import progress

_FIRST_WORK = 20_000
_WORK_PER_CALL = 50_000_000
_TRIAL_ENTRIES = 4096
_TRIAL_ENTRIES_PER_STEP = 64
"""With the last, the table that a trial may reach unless the method was named."""
_STEPS_PER_MIX = 64
"""A table that is growing seldom stays small, unless fewer than one step in this many mixes."""
_CLOSE_BOUND = 4
"""A long trial ends once its bound is within this factor of the rest at the table's size now."""


class SparseLeaf(Leaf):
    """A run that may have ended. `seconds` and the other prices are those of what is left of it."""

    method = "sparse"

    def __init__(self, run: Run) -> None:
        self.circuit, self._run, self._entries = run.circuit, run, run.most_entries
        self._state: SparseState | None = None
        self._making = SPARSE_CALL + SPARSE_WORK * run.work_left(self._entries)
        self._making += self._entries * SPARSE_LOOKUP
        self.seconds, self.memory = self.batch_seconds(1), run.most_memory

    def state(self) -> SparseState:
        if self._state is None:
            run = self._run
            with progress("sparse", self._making) as advance:
                while not run.is_finished:
                    check_deadline()
                    done = run.work
                    run.advance(done + _WORK_PER_CALL)
                    advance((run.work - done) * SPARSE_WORK / self._making)
            self._state = SparseState(run)
        return self._state

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        return self.state().amplitudes(bits)

    def slot_amplitudes(self, diagonals: np.ndarray, bits: np.ndarray) -> Rounded:
        """Its row has no `leaf`, so there are no slots and there is one setting."""
        return stacked([self.state().amplitudes(bits)])

    def batch_seconds(self, count: int) -> float:
        return self._making + count * (SPARSE_LOOKUP + self.circuit.num_qubits * SCATTERED_BIT)

    def sample_seconds(self, shots: int) -> float:
        return self.batch_seconds(shots)

    def expectation_seconds(self, count: int) -> float:
        return self.batch_seconds(count) + count * self._entries * SPARSE_LOOKUP

    def describe(self) -> list[str]:
        bound = "" if self._run.is_finished else "at most "
        return [f"sparse: a table of {bound}{self._entries:.0f} amplitudes"]

    def statistics(self) -> dict[str, Any]:
        return {"entries": self._run.entries, "work": self._run.work}


def _loses_digits(run: Run, leaf: SparseLeaf, query: Any) -> bool:
    """Whether the amplitude asked for is so small that another method may give it better."""
    if query.kind != AMPLITUDES or query.bits is None or not run.is_finished:
        return False
    found = leaf.amplitudes(query.bits[None], 0, 1)
    if not found.mantissa[0]:
        return bool(run.losses[UNDERFLOWED])
    return bool(found.log2_error + TRUSTED_BITS > log2_moduli(found))


def estimate(
    circuit: Circuit, query: Any, options: Options, ceiling: Ceiling
) -> Iterator[Effort | Route]:
    is_named, rows = options.method == SparseLeaf.method, len(circuit.whole.angles)
    allowed = _FIRST_WORK + 20 * rows
    yield Effort(rows * SPARSE_ROW + allowed * SPARSE_WORK)
    run = Run(circuit, options.max_memory)
    most_entries = _TRIAL_ENTRIES + _TRIAL_ENTRIES_PER_STEP * run.num_steps
    while True:
        run.advance(min(allowed, run.work + _WORK_PER_CALL))
        if run.is_finished:
            leaf = SparseLeaf(run)
            if is_named or not _loses_digits(run, leaf, query):
                yield query.route(leaf)
            return
        check_deadline()
        least = SPARSE_WORK * run.work_left(run.entries)
        if least > ceiling():
            return
        too_large = run.entries > most_entries and not is_named
        spreading = run.is_full and run.mixes_left * _STEPS_PER_MIX > run.num_steps
        if run.work < allowed and not (too_large or spreading):
            continue
        wins = False
        if run.most_memory <= options.max_memory:
            yield (route := query.route(SparseLeaf(run)))
            wins = route.seconds < ceiling()
            if least > _WORK_PER_CALL * SPARSE_WORK and route.seconds < _CLOSE_BOUND * least:
                return
        if too_large:
            return
        more = min(max(run.work, _FIRST_WORK), _WORK_PER_CALL)
        allowed = run.work + more
        yield Effort(more * SPARSE_WORK, reused_by_run=wins, long_shot=spreading and not wins)
