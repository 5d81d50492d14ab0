"""The packed form in which a gate with several controls is still one gate.

It has the rows of `quipucut.circuit.gates`, and two kinds of prefix row. The next row that is not a
prefix acts only where the qubits of its prefixes have the right values. So a Toffoli gate is a
CONTROL and a CX. Only code that asks for `Circuit.whole` ever sees a prefix.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quipucut.circuit import gates

CONTROL = 12
"""The gate that follows acts only where this qubit is 1."""
OPEN_CONTROL = 13
"""The gate that follows acts only where this qubit is 0."""

_INVERSE_KINDS = np.arange(OPEN_CONTROL + 1, dtype=np.int32)
_INVERSE_KINDS[[gates.S, gates.SDG]] = gates.SDG, gates.S
# By the kinds of two rows in turn.
_IS_USUAL = np.ones((16, 16), bool)
_IS_USUAL[CONTROL:] = False
_IS_USUAL[CONTROL, [gates.CX, gates.CZ, gates.SWAP]] = True


class Whole(NamedTuple):
    """e^(iπ·global_phase) times these rows. The phase need not be that of the lowered circuit."""

    ops: np.ndarray
    angles: np.ndarray
    global_phase: float

    def starts(self) -> np.ndarray:
        """The first row of each gate, and then the number of rows."""
        return np.append(0, np.flatnonzero(self.ops[:, 0] < CONTROL) + 1)

    def has_only_three_qubit_gates(self) -> bool:
        """Whether every gate with a prefix is ccx, ccz or cswap."""
        kinds = self.ops[:, 0]
        pairs = kinds[:-1] << 4 | kinds[1:]
        return bool(_IS_USUAL.take(pairs).all())

    def inverse(self) -> "Whole":
        starts = self.starts()
        rows, sizes = np.arange(starts[-1]), np.diff(starts)[::-1]
        # The gates change their order, but each keeps its prefixes in front.
        rows += np.repeat(starts[-2::-1] - (np.cumsum(sizes) - sizes), sizes)
        ops = self.ops[rows]
        ops[:, 0] = _INVERSE_KINDS[ops[:, 0]]
        return Whole(ops, 0.0 - self.angles[rows], -self.global_phase)

    def controlled(self, values: Sequence[int]) -> "Whole":
        """Each gate with a prefix for each of `values`, on new first qubits, and no phase."""
        count, starts = len(values), self.starts()[:-1]
        prefixes = [(CONTROL if value else OPEN_CONTROL, at, at) for at, value in enumerate(values)]
        places, moved = np.repeat(starts, count), self.ops + np.array([0, count, count], np.int32)
        ops = np.insert(moved, places, np.tile(prefixes, (len(starts), 1)), axis=0)
        return Whole(ops, np.insert(self.angles, places, 0.0), 0.0)

    def lowered_size(self) -> int:
        """About how many elementary gates these become. It is exact for ccx, ccz and cswap."""
        starts = self.starts()
        kinds, controls = self.ops[starts[1:] - 1, 0], np.diff(starts) - 1
        width = controls + 1 + (kinds >= gates.CX)
        # A phase on few qubits takes two gates for each parity, and on many a quadratic number.
        sizes = np.where(width < 7, (2 << np.minimum(width, 7)) - 3, 12 * width * (width - 5))
        sizes += 2 * np.isin(kinds, (gates.X, gates.CX)) + 4 * (kinds == gates.SWAP)
        return int(np.where(controls, sizes, 1).sum())
