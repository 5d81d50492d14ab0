"""A finished sparse state, which answers every kind of query."""

import math
from functools import cached_property

import numpy as np

from quipucut.backends.protocol import State
from quipucut.backends.rounding import Rounded, log2, state_error
from quipucut.backends.sparse import evolve, readout
from quipucut.backends.sparse.mixing import CANCELLED, DROPPED
from quipucut.backends.sparse.run import Run
from quipucut.backends.sparse.strings import as_rows, index_of
from quipucut.runtime.threads import spans

_PIECE = 1 << 20
"""About this many entries or bits are read between checks of the deadline."""


def _squares(values: np.ndarray) -> np.ndarray:
    return np.asarray(values.real**2 + values.imag**2)


def _running_totals(values: np.ndarray) -> np.ndarray:
    return np.cumsum(_squares(values))


class SparseState(State):
    def __init__(self, run: Run) -> None:
        count = run.entries
        self._run, self._width = run, run.circuit.num_qubits
        self._rows, self._values = (
            run.over_table(as_rows, run.columns, count, count),
            run.values[:count],
        )

    @cached_property
    def _index(self) -> np.ndarray:
        return self._run.over_table(index_of, self._rows)

    def _lone_weights(self, qubits: np.ndarray) -> np.ndarray:
        """The probabilities (qubits, 2) of the values of lone qubits."""
        return _squares(self._run.factors[:-1].reshape(-1, 2)[qubits])

    def amplitudes(self, bits: np.ndarray) -> Rounded:
        """Errors are relative until something is dropped, which can then reach any bit string."""
        run, bits = self._run, np.ascontiguousarray(bits, np.uint8)
        table = self._rows, self._index, self._values, run.conditions
        lone = run.is_lone, run.factors, run.factor_conditions
        pieces = [
            readout.amplitudes(*table, *lone, bits[lo:hi])
            for lo, hi in spans(len(bits), 1 + _PIECE // (1 + self._width))
        ]
        mantissas, exponents, conditions = map(np.concatenate, zip(*pieces, strict=True))
        error = state_error(int(run.counts[evolve.ROUNDED_STEPS] + run.counts[evolve.LONE_QUBITS]))
        if run.losses[CANCELLED]:
            return Rounded(mantissas, exponents, math.log2(error + run.losses[DROPPED]))
        relative = np.log2(error * np.sqrt(conditions))
        return Rounded(mantissas, exponents, log2(mantissas) + exponents + relative)

    def sample(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        totals = self._run.over_table(_running_totals, self._values)
        lone = np.flatnonzero(self._run.is_lone)
        chances, out = self._lone_weights(lone)[:, 1], np.empty((shots, self._width), np.uint8)
        for lo, hi in spans(shots, 1 + _PIECE // (64 + self._width) // 16):
            drawn = totals[:-1].searchsorted(rng.random(hi - lo) * totals[-1], "right")
            strings = self._rows.take(drawn, 0).astype("<i8", copy=False).view(np.uint8)
            out[lo:hi] = np.unpackbits(strings, 1, self._width, "little")
            if len(lone):
                out[lo:hi, lone] = rng.random((hi - lo, len(lone))) < chances
        return out

    def expectations(self, paulis: np.ndarray) -> np.ndarray:
        run, paulis = self._run, np.ascontiguousarray(paulis, np.uint8)
        state = self._rows, self._index, self._values, run.is_lone, run.factors
        pieces = spans(len(paulis), 1 + _PIECE // self._rows.size)
        return np.concatenate(
            [run.over_table(readout.pauli_means, *state, paulis[lo:hi]) for lo, hi in pieces]
        )

    def probabilities(self, qubits: np.ndarray) -> np.ndarray:
        """The probability of each outcome. Bit j of an index is `qubits[j]`."""
        return self._run.over_table(self._chances, qubits)

    def _chances(self, qubits: np.ndarray) -> np.ndarray:
        outcomes = np.zeros(len(self._rows), np.int64)
        for place, qubit in enumerate(qubits.tolist()):
            outcomes |= (self._rows[:, qubit >> 6] >> (qubit & 63) & 1) << place
        chances = np.bincount(outcomes, _squares(self._values), 1 << len(qubits))
        places = np.flatnonzero(self._run.is_lone[qubits]).tolist()
        for place, (zero, one) in zip(places, self._lone_weights(qubits[places]), strict=True):
            halves = chances.reshape(-1, 2, 1 << place)
            np.multiply(halves[:, 0], one, out=halves[:, 1])
            halves[:, 0] *= zero
        return chances
