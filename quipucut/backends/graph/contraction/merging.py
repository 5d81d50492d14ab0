"""Compiling the merge of two tables into a matrix product.

Each set of legs whose rows add to zero outside the two tables gives a Pauli P_A ⊗ P_B that leaves
the form G unchanged, up to a sign. These split into m anticommuting pairs and g operators that
commute with all. A Clifford on each table's legs, with its conjugate on G, turns them into Z ⊗ Z
and X ⊗ X on m pairs of legs and Z ⊗ Z on g more. The merge is then

    C[g, a, b] = Σ_m A[g, m, a] · B[g, m, b],

which takes 2^((r_A + r_B + r_C - g)/2) multiplications, where a plain sum takes 2^(r_A + r_B).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from quipucut.backends.graph.rewriting.form import (
    PENDING_H,
    PHASE_EIGHTHS,
    SQRT2_POWER,
    bit,
    empty_form,
    i_power,
    remove,
)
from quipucut.backends.graph.rewriting.hadamards import apply_hadamards
from quipucut.backends.graph.rewriting.reduction import WIRE, apply_gates
from quipucut.circuit.gates import CX, CZ, SDG, H, S, X, Z

_NO_WEIGHTS = np.zeros((1, 2), np.complex128)

_CliffordGate = tuple[int, int, int]
BasisChange = tuple[int, int, int]
"""The x, z and power of i of a CHANGE_BASIS step. It touches no leg above the top bit of x."""


@dataclass(frozen=True)
class Reordering:
    """new[d] = i^Q(d) · old[start ⊕ Σ_j d_j·columns[j]], for Q(d) = k·d + Σ_{j≠l} d_j·d_l·Γ_jl."""

    start: int
    columns: np.ndarray
    i_power: np.ndarray
    edges: np.ndarray


@dataclass(frozen=True)
class Merge:
    """Reorder two neighbouring tables into spare space, and write their product over them."""

    offset: int
    first: Reordering
    second: Reordering
    shared: int
    """g, the number of legs that both tables and the result have."""
    summed: int
    """m, the number of pairs of legs that are summed over."""

    @property
    def free(self) -> list[int]:
        """For each of the two tables, the number of its other legs."""
        return [len(side.columns) - self.shared - self.summed for side in (self.first, self.second)]

    def tables(self, arena: Any) -> tuple[list[tuple[Reordering, Any, Any]], Any]:
        """Each reordering with the parts of an arena that it reads and writes, and the result's."""
        sizes = [1 << len(side.columns) for side in (self.first, self.second)]
        result = 1 << (self.shared + sum(self.free))
        source, target, sides = self.offset, self.offset + max(sum(sizes), result), []
        for side, size in zip((self.first, self.second), sizes, strict=True):
            sides.append((side, arena[source : source + size], arena[target : target + size]))
            source, target = source + size, target + size
        return sides, arena[self.offset : self.offset + result]

    @staticmethod
    def rows(lo: int, hi: int, height: int) -> tuple[slice, slice]:
        """The g and the a of the result's rows `lo` to `hi`, an aligned power of two of them."""
        return slice(lo // height, -(-hi // height)), slice(lo % height, (hi - 1) % height + 1)


def _members(mask: int) -> Iterator[int]:
    """The positions of the ones in a mask."""
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def _apply(rows: np.ndarray, gates: list[_CliffordGate]) -> None:
    """Apply Clifford gates to a form, as if all its vertices were qubits."""
    labels = np.zeros((len(rows), 3), np.int64)
    labels[:, WIRE] = np.arange(len(rows))
    ops = np.array(gates, np.int32).reshape(-1, 3)
    apply_gates(rows, _NO_WEIGHTS, labels, ops, np.zeros(0), _NO_WEIGHTS, 0, 0, 1 << 62)


def _stabilizers(rows: np.ndarray, legs: list[int]) -> list[tuple[int, int]]:
    """(x, z), as masks over `legs`, for a basis of the Paulis on them that keep G."""
    whole = [int.from_bytes(rows[leg].astype("<i8").tobytes(), "little") for leg in legs]
    outside = ~sum(1 << leg for leg in legs)
    basis: dict[int, tuple[int, int, int]] = {}
    found = []
    for place, (leg, row) in enumerate(zip(legs, whole, strict=True)):
        x, z = 1 << place, row | (i_power(rows, leg) & 1) << leg
        row &= outside
        while row.bit_length() in basis:
            other_row, other_x, other_z = basis[row.bit_length()]
            row, x, z = row ^ other_row, x ^ other_x, z ^ other_z
        if row:
            basis[row.bit_length()] = row, x, z
        else:
            found.append((x, sum((z >> other & 1) << at for at, other in enumerate(legs))))
    return found


def _symplectic_basis(
    paulis: list[tuple[int, int]], side: int
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """Commuting operators, and for the first few a partner that anticommutes with it alone."""

    def clash(first: tuple[int, int], second: tuple[int, int]) -> int:
        return (((first[0] & second[1]) ^ (first[1] & second[0])) & side).bit_count() & 1

    paired, partners, central = [], [], []
    while paulis:
        first = paulis.pop()
        second = next((other for other in paulis if clash(first, other)), None)
        if second is None:
            central.append(first)
            continue
        paulis.remove(second)
        paired.append(first)
        partners.append(second)
        for at, other in enumerate(paulis):
            with_first, with_second = -clash(other, second), -clash(other, first)
            paulis[at] = (
                other[0] ^ (first[0] & with_first) ^ (second[0] & with_second),
                other[1] ^ (first[1] & with_first) ^ (second[1] & with_second),
            )
    return paired + central, partners


class _MergedTable:
    """One table, and the Clifford that brings its halves of the Paulis to standard form."""

    def __init__(self, legs: list[int], paulis: list[tuple[int, int]], shift: int):
        self.legs = legs
        # One mask over the Paulis for each leg, so that a gate is one or two XORs.
        self._x, self._z = (
            [
                sum((pauli[half] >> place & 1) << at for at, pauli in enumerate(paulis))
                for place in range(shift, shift + len(legs))
            ]
            for half in (0, 1)
        )
        self.pivots: list[int] = []
        self.basis_changes: list[BasisChange] = []
        self.form_gates: list[_CliffordGate] = []
        self.table_gates: list[_CliffordGate] = []

    def _pauli(self, factors: int) -> tuple[int, int]:
        """The product of the operators in a mask."""
        x = z = 0
        for place in range(len(self.legs)):
            x |= ((self._x[place] & factors).bit_count() & 1) << place
            z |= ((self._z[place] & factors).bit_count() & 1) << place
        return x, z

    def _echelon(self, commuting: int) -> list[int]:
        """Products that span the commuting operators' X parts, with ever higher top legs."""
        basis: dict[int, tuple[int, int]] = {}
        for index in range(commuting):
            x, factors = self._pauli(1 << index)[0], 1 << index
            while x.bit_length() in basis:
                other_x, other_factors = basis[x.bit_length()]
                x, factors = x ^ other_x, factors ^ other_factors
            if x:
                basis[x.bit_length()] = x, factors
        return [basis[top][1] for top in sorted(basis)]

    def _conjugate(self, gates: list[_CliffordGate]) -> None:
        x, z = self._x, self._z
        for kind, first, second in gates:
            if kind == CX:
                x[second] ^= x[first]
                z[first] ^= z[second]
            elif kind == CZ:
                z[first] ^= x[second]
                z[second] ^= x[first]
            elif kind == S:
                z[first] ^= x[first]
            else:
                x[first], z[first] = z[first], x[first]
            self.form_gates.append(
                (SDG if kind == S else kind, self.legs[first], self.legs[second])
            )

    def _permute(self, gates: list[_CliffordGate]) -> None:
        self._conjugate(gates)
        self.table_gates += gates

    def standardise(self, commuting: int, partners: int) -> None:
        """Make the commuting operators Z, and their partners X, each on its pivot leg.

        An operator's Z above its top X is diagonal already, and is left out of its change of
        basis. So that change can come before the table has those legs, and the pivots are the last
        legs, which makes the reordering move whole blocks.
        """
        for factors in self._echelon(commuting):
            x, z = self._pauli(factors)
            top, odd = x.bit_length() - 1, (x & z).bit_count() & 1
            z &= (1 << top) - 1
            fan = [(CX, top, place) for place in _members(x ^ 1 << top)]
            signs = [(CZ, top, place) for place in _members(z)]
            self._conjugate([*fan, *[(S, top, top)] * odd, *signs, (H, top, top), *signs, *fan])
            self.basis_changes.append((x, z, odd))
        for index in range(commuting):
            z = self._pauli(1 << index)[1]
            pivot = max(place for place in _members(z) if place not in self.pivots)
            self._permute([(CX, place, pivot) for place in _members(z ^ 1 << pivot)])
            self.pivots.append(pivot)
        for index, pivot in enumerate(self.pivots[:partners], commuting):
            self._permute(
                [(CX, pivot, at) for at in _members(self._pauli(1 << index)[0] ^ 1 << pivot)]
            )
            z = self._pauli(1 << index)[1]
            self._permute([(S if at == pivot else CZ, pivot, at) for at in _members(z)])

    @property
    def free(self) -> list[int]:
        return [place for place in range(len(self.legs)) if place not in self.pivots]

    def reordering(self, rows: np.ndarray) -> Reordering:
        """The table's gates as one pass, to the layout [g, m, free]. `rows` gets its constant."""
        form = empty_form(len(self.legs))
        _apply(form, self.table_gates)
        rows[PHASE_EIGHTHS, 0] += form[PHASE_EIGHTHS, 0]
        rows[SQRT2_POWER, 0] -= len(self.basis_changes)
        start, columns = 0, [1 << place for place in range(len(self.legs))]
        for kind, first, second in self.table_gates:
            if kind == CX:
                columns[first] ^= columns[second]
            elif kind == X:
                start ^= columns[first]
        layout = self.free + self.pivots
        neighbours = form[layout, 0].tolist()
        return Reordering(
            start,
            np.array([columns[place] for place in layout], np.int64),
            np.array([i_power(form, place) for place in layout], np.int64),
            np.array(
                [
                    sum((row >> place & 1) << at for at, place in enumerate(layout))
                    for row in neighbours
                ],
                np.int64,
            ),
        )


def compile_merge(
    rows: np.ndarray, first_legs: list[int], second_legs: list[int], offset: int
) -> tuple[list[BasisChange], list[BasisChange], Merge, list[BasisChange], list[int]]:
    """Returns the changes of basis for each table, the merge, the changes of basis for its result,
    and the result's legs. Updates `rows`.

    The first table is at `offset`, and the second follows it.
    """
    rank = len(first_legs)
    commuting, partners = _symplectic_basis(
        _stabilizers(rows, first_legs + second_legs), (1 << rank) - 1
    )
    first = _MergedTable(first_legs, commuting + partners, 0)
    second = _MergedTable(second_legs, commuting + partners, rank)
    for side in (first, second):
        side.standardise(len(commuting), len(partners))
    pairs = list(zip(first.pivots, second.pivots, strict=True))
    joins = [(CX, first_legs[mine], second_legs[theirs]) for mine, theirs in pairs]
    _apply(rows, first.form_gates + second.form_gates + joins)

    # Each second pivot is now |0⟩ or |1⟩, and each summed first pivot |+⟩ or |-⟩: the signs.
    for index, (mine, theirs) in enumerate(pairs):
        if i_power(rows, second_legs[theirs]):
            second.table_gates.append((X, theirs, theirs))
        remove(rows, second_legs[theirs])
        rows[SQRT2_POWER, 0] += 1
        if index < len(partners):
            if i_power(rows, first_legs[mine]):
                first.table_gates.append((Z, mine, mine))
            remove(rows, first_legs[mine])

    legs = [second_legs[place] for place in second.free]
    legs += [first_legs[place] for place in first.free + first.pivots[len(partners) :]]
    # A pending Hadamard gate that the form cannot absorb costs a pass over the table.
    apply_hadamards(rows, _NO_WEIGHTS)
    pending = [place for place, leg in enumerate(legs) if bit(rows, PENDING_H, leg)]
    _apply(rows, [(H, legs[place], legs[place]) for place in pending])
    rows[SQRT2_POWER, 0] -= len(pending)
    after = [(1 << place, 0, 0) for place in pending]
    shared = len(commuting) - len(partners)
    merge = Merge(offset, first.reordering(rows), second.reordering(rows), shared, len(partners))
    return first.basis_changes, second.basis_changes, merge, after, legs
