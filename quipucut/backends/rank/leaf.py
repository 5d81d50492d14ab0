"""The rank backend as a leaf: the sum over Cliffords of Bravyi and Gosset, with Pauli terms."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from quipucut.backends.protocol import Leaf
from quipucut.backends.rank.expansion import Expansion
from quipucut.backends.rank.summation import Roots, TermRows
from quipucut.backends.rank.tail import choose_cap, count_terms
from quipucut.backends.rounding import Rounded, state_error, with_noisy_angles
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps
from quipucut.costs.constants import (
    RANK_BRANCH,
    RANK_CALL,
    RANK_STRING,
    RANK_WEIGHT,
    RANK_WORD,
    thread_gain,
)
from quipucut.methods.options import Options
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import spans
from quipucut.runtime.units import power_of_two

_TERM_WORK = 0.25
_PARENT_WORK = 15.0
"""The work for a term from which further terms are built, by adding rotations to its set."""
_THREADED_WORK = 4e6
_STRINGS = 1024
_MOST_PRICING_SECONDS = 3.0
"""The longest that pricing may take when there is another method to fall back on."""


def _clifford_seconds(circuit: Circuit) -> float:
    qubits = circuit.num_qubits
    return qubits * (circuit.num_ops + qubits) * RANK_WORD


class RankLeaf(Leaf):
    """The terms with at most `cap` of the rotations' Paulis. `work` is a weighted count of terms.

    Slots do not count towards the cap: both terms of each are kept.
    """

    method = "rank"

    def __init__(self, circuit: Circuit, options: Options) -> None:
        self.circuit, self.options = circuit, options
        self.expansion = expansion = Expansion(circuit)
        count, slots = len(expansion.rotations), len(expansion.slots)
        self.cap = count
        if options.tolerance:
            # A slot's two weights have moduli that add up to √2 at most.
            bits = (
                math.log2(abs(expansion.clifford.mantissa))
                + expansion.clifford.exponent
                + slots / 2
            )
            self.cap, self.error_bound = choose_cap(
                expansion.half_angles, bits * math.log(2), options.tolerance
            )
        self.terms = count_terms(count, self.cap)
        parents = count_terms(max(count - 1, 0), self.cap - 1)
        self._branches = power_of_two(slots)
        work = _TERM_WORK * self.terms + parents * (_PARENT_WORK + count / 128)
        self.work = min(work * self._branches, power_of_two(math.inf))
        self.seconds = self.batch_seconds(1)
        rows = len(expansion.axes)
        self.memory = 4 * rows * (rows + _STRINGS) + 3 * expansion.axes.nbytes
        self.memory += 3 * expansion.tableau.nbytes

    def _one_thread_seconds(self, count: int) -> tuple[float, float]:
        """The time outside the sum, and inside it."""
        rows, words = self.expansion.axes.shape
        tables = (rows + count) * (rows + self.circuit.num_qubits) * (words + 2) * RANK_WORD
        calls = RANK_CALL + self._branches * RANK_BRANCH + count * RANK_STRING
        return calls + tables + _clifford_seconds(
            self.circuit
        ), count * self.work * self.options.costs.rank

    def batch_seconds(self, count: int) -> float:
        outside, inside = self._one_thread_seconds(count)
        threaded = count * self.work / self._branches > _THREADED_WORK
        return outside + inside / (thread_gain(self.options.threads) if threaded else 1)

    def sweep_seconds(self, free_slots: int, count: int) -> float:
        """One thread's time for two values in each of the last slots: all share one sum."""
        weighing = power_of_two(free_slots) * self._branches * (count + 4) * RANK_WEIGHT
        return sum(self._one_thread_seconds(count)) + weighing

    def slot_amplitudes(self, diagonals: np.ndarray, bits: np.ndarray) -> Rounded:
        expansion, terms = self.expansion, TermRows(self.expansion)
        halves = diagonals @ np.array([[0.5, 0.5], [0.5, -0.5]])
        out = np.zeros((len(diagonals), len(bits)), np.complex128)
        every_term = max(len(bits), 1) * self.terms * self._branches
        with progress("rank", self.batch_seconds(len(bits))) as advance:
            for lo, hi in spans(len(bits), _STRINGS):
                roots, part = terms.roots(bits[lo:hi]), out[:, lo:hi]
                self._add_branches(terms, roots, halves, part, lambda t: advance(t / every_term))
        whole, fraction = divmod(float(np.log2(np.cos(expansion.half_angles)).sum()), 1)
        out *= expansion.clifford.mantissa * unit_phase(expansion.phase % 2) * 2**fraction
        exponent = expansion.clifford.exponent + int(whole)
        return Rounded(out, np.full(out.shape, exponent), self._log2_error())

    def _log2_error(self) -> float:
        """From the sum of all terms' moduli. A slot's two weights add up to √2 at most."""
        expansion, circuit = self.expansion, self.circuit
        spread = np.abs(np.cos(expansion.half_angles)) + np.abs(np.sin(expansion.half_angles))
        error = state_error(3 * circuit.num_rotations + len(expansion.slots))
        terms = float(np.log2(spread).sum()) + len(expansion.slots) / 2
        return (
            math.log2(error * abs(expansion.clifford.mantissa))
            + expansion.clifford.exponent
            + terms
        )

    def with_noise(self, rng: np.random.Generator) -> "RankLeaf | None":
        if self.circuit.num_slots:
            return None
        return RankLeaf(with_noisy_angles(self.circuit, rng), self.options)

    def _add_branches(
        self,
        terms: TermRows,
        roots: Roots,
        halves: np.ndarray,
        out: np.ndarray,
        report: Callable[[float], object],
    ) -> None:
        """Add the sum for each choice of I or Z in the slots, with each setting's weight for it."""
        waiting = [(0, roots, np.ones(len(halves), np.complex128))]
        while waiting:
            slot, roots, weights = waiting.pop()
            if not (weights.any() and roots.values.any()):
                continue
            if slot == halves.shape[1]:
                out += np.outer(weights, terms.total(roots, self.cap, self.options.threads, report))
                continue
            flipped = terms.extended(roots, terms.count + slot)
            waiting.append((slot + 1, flipped, weights * halves[:, slot, 1]))
            waiting.append((slot + 1, roots, weights * halves[:, slot, 0]))

    def describe(self) -> list[str]:
        count = len(self.expansion.rotations)
        return [f"rank: {self.terms:.3g} terms, with up to {self.cap} of {count} rotations in each"]

    def statistics(self) -> dict[str, Any]:
        return {
            "backend": self.method,
            "rotations": len(self.expansion.rotations),
            "weight_cap": self.cap,
            "terms": self.terms,
        }


def prepare(circuit: Circuit, options: Options, ceiling: float = math.inf) -> RankLeaf | None:
    """Find the least Hamming-weight cap that the tolerance allows, and price its terms."""
    setup = RANK_CALL + _clifford_seconds(circuit)
    if ceiling < 4 * setup or (ceiling < math.inf and setup > _MOST_PRICING_SECONDS):
        return None
    leaf = RankLeaf(circuit, options)
    return leaf if leaf.seconds <= ceiling else None


def estimate(circuit: Circuit, query: Any, options: Options, ceiling: Ceiling) -> Steps:
    yield Effort(_clifford_seconds(circuit))
    yield prepare(circuit, options, ceiling())
