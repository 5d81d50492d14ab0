"""The form C·|chain⟩: Clifford gates go into C, and each rotation is a·I + b·C†ZC on the chain.

A qubit gets a site when a rotation first flips it, and C absorbs that rotation's entanglement. So
there are as many sites as a frame has index bits, and only the later rotations widen bonds.
"""

import math
from functools import cached_property

import numpy as np

from quipucut.backends.mps.chain import Chain, Operators
from quipucut.backends.mps.forms import ChainAmplitudes, Finish, Form, swaps_to
from quipucut.backends.mps.layout import DONE, FIRST, LAST, NOISE, PROJECTOR, ROLE, TERMS, UNITARY
from quipucut.backends.mps.strings import PAULIS, disentangle, pull_back, string_operators
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CPHASE, CX, CZ, PHASE, SLOT, S
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.kernels.phases import POWERS_OF_I, unit_phase
from quipucut.runtime.kernels.scaled import Scaled
from quipucut.runtime.threads import spans
from quipucut.stabilizer.clifford import WORDS_PER_CALL, Clifford, rows_per_call
from quipucut.stabilizer.echelon import bra_pauli, reduce_row
from quipucut.stabilizer.rotations import pauli_rotations

MOST_SETUP_SECONDS = 20.0
"""A form that is only one candidate among others may take a quarter of this to build."""


def unpacked(rows: np.ndarray) -> np.ndarray:
    """The bits of Pauli rows: uint8 (row, X or Z, qubit), padded to whole words."""
    octets = np.ascontiguousarray(rows[:, :-1]).view(np.uint8)
    bits = np.unpackbits(octets, axis=1, bitorder="little")
    return bits.reshape(len(rows), 2, bits.shape[1] // 2)


def packed(bits: np.ndarray, powers: np.ndarray, width: int) -> np.ndarray:
    """Pauli rows of `width` columns, from bits (row, X or Z, qubit)."""
    padded = np.zeros((len(bits), 2, 64 * (width // 2)), np.uint8)
    padded[:, :, : bits.shape[2]] = bits
    words = np.packbits(padded, axis=2, bitorder="little").view(np.int64)
    return np.column_stack([words.reshape(len(bits), width - 1), powers])


def pulled_back(rows: np.ndarray, tableau: np.ndarray) -> np.ndarray:
    out = np.zeros_like(rows)
    for lo, hi in spans(len(rows), rows_per_call(tableau)):
        pull_back(rows[lo:hi], tableau, out[lo:hi])
    return out


def _reorder(rows: np.ndarray, order: np.ndarray) -> None:
    for lo, hi in spans(len(rows), 1 + (1 << 18) // rows.shape[1]):
        part = rows[lo:hi]
        part[:] = packed(unpacked(part)[:, :, order], part[:, -1], rows.shape[1])


def _as_operators(rows: np.ndarray, weights: np.ndarray, reach: np.ndarray) -> Operators:
    heads = np.empty((len(rows), 4), np.int64)
    ends = np.empty((len(rows), 2, 2, 4), np.complex128)
    string_operators(rows, weights, reach, heads, ends)
    return Operators.of(heads, ends, rows)


class TableauForm(Form):
    """A circuit's rotations on a chain, behind its Clifford gates.

    `order[s]` is the input of C that site s stands for; the inputs without a site come last.
    """

    name = "tableau"

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        tableau, axes, turns, slots = pauli_rotations(*circuit.packed, circuit.num_qubits)
        self._arrange(tableau, axes, turns, slots, 0)

    def _arrange(
        self,
        tableau: np.ndarray,
        axes: np.ndarray,
        turns: np.ndarray,
        slots: np.ndarray,
        taken: int,
    ) -> None:
        """Give sites to the first `taken` inputs of C, and to each rotation's pivot."""
        qubits, width = self.circuit.num_qubits, tableau.shape[1]
        occupied = packed(np.ones((1, 2, taken), np.uint8), np.zeros(1, np.int64), width)
        self._pivots, self._controlled = np.empty(len(axes), np.int64), np.empty_like(axes)
        op, changes = 0, 1 + WORDS_PER_CALL // (axes.size + tableau.size + 1)
        while op < len(axes):
            check_deadline()
            op = disentangle(
                tableau, axes, occupied[0], self._pivots, self._controlled, op, changes
            )
        flipped = unpacked(occupied)[0, 0, :qubits] > 0
        self.order = np.argsort(~flipped, kind="stable")
        self.sites = np.argsort(self.order)
        self.num_sites = max(int(flipped.sum()), 1)
        _reorder(tableau, self.order)
        _reorder(axes, self.order)
        self.tableau = tableau
        # cos and sin of half the angle, rather than 1 ± phase, keep a tiny rotation's digits.
        half = np.exp(0.5j * np.pi * turns)
        weights = np.column_stack([half * half.real, -1j * half * half.imag])
        weights[slots >= 0] = 1
        self.operators = _as_operators(axes, weights, np.full(len(axes), self.num_sites))
        self.operators.heads[:, ROLE] = np.where(slots >= 0, slots, UNITARY)

    @cached_property
    def _clifford(self) -> Clifford:
        return Clifford(self.tableau, self.circuit.packed[0])

    @cached_property
    def readout(self) -> Operators:  # type: ignore[override]
        """Operators that turn ⟨0…0| into ⟨anchor|C, up to its entry at 0…0.

        A stabilizer g of that bra with its highest flip on site s gives ⟨r|C = ⟨r|C·|0⟩⟨0|·(I + g),
        projecting at s. Those with lower flips commute with that, so the sites go one at a time.
        """
        count, clifford = self.num_sites, self._clifford
        sites = np.arange(count)[::-1]
        owners = np.append(clifford.owners, -1)[sites]
        rows = np.zeros((count, self.tableau.shape[1]), np.int64)
        rows[owners >= 0] = clifford.echelon[owners[owners >= 0]]
        weights = np.column_stack([np.ones(count), owners >= 0]).astype(np.complex128)
        operators = _as_operators(rows, weights, sites + 1)
        heads = operators.heads
        heads[:, ROLE] = PROJECTOR
        heads[owners < 0, FIRST] = heads[owners < 0, LAST] = sites[owners < 0]
        last_end = (heads[:, FIRST] != heads[:, LAST]).astype(int)
        operators.ends[np.arange(count), :, last_end, 2:] = 0
        return operators

    def amplitudes(self, chain: Chain, bits: np.ndarray, finish: Finish) -> ChainAmplitudes:
        clifford, count = self._clifford, self.num_sites
        mantissas, exponents = np.zeros(len(bits), np.complex128), np.zeros(len(bits), np.int64)
        losses, dropped = np.zeros(len(bits)), 0.0
        bra = np.empty((1, self.tableau.shape[1]), np.int64)
        heads = np.empty((count, 4), np.int64)
        heads[:, FIRST] = heads[:, LAST] = np.arange(count)
        heads[:, TERMS], heads[:, ROLE] = 1, UNITARY
        for string, row in enumerate(np.ascontiguousarray(bits)):
            # ⟨x|C = ⟨r|C·D for a Pauli operator D, which must leave the idle qubits at 0.
            bra_pauli(self.tableau, clifford.anchor, row, bra, 0)
            if not reduce_row(clifford.echelon, clifford.owners, bra, 0, count):
                continue
            flips, signs = unpacked(bra)[0, :, :count]
            ends = PAULIS[flips + 2 * signs].reshape(count, 1, 1, 4)
            projected = chain.copy()
            for operators in Operators.of(heads, ends, bra[:, :0].copy()), self.readout:
                projected.status[DONE] = 0
                finish(projected, operators)
            (mantissa, exponent), loss = projected.amplitudes(np.zeros((1, count), np.uint8))
            losses[string] = loss[0]
            dropped = max(dropped, min(projected.error - chain.error, NOISE * count))
            mantissas[string] = mantissa[0] * POWERS_OF_I[bra[0, -1] & 3]
            exponents[string] = exponent[0]
        mantissas *= clifford.mantissa * unit_phase(self.circuit.global_phase)
        generators = np.count_nonzero(clifford.owners[:count] >= 0)
        norm = math.log2(abs(clifford.mantissa)) + clifford.exponent + int(generators) / 2
        return ChainAmplitudes(
            Scaled(mantissas, exponents + clifford.exponent), losses, norm, dropped
        )

    def remainder(self, done: int) -> Circuit:
        """All the Clifford gates, with the rotations that the chain has not had."""
        gates = [(*swap, 0.0) for swap in swaps_to(self.sites).tolist()]
        for op in np.flatnonzero(self._pivots[:done] >= 0)[::-1]:
            pivot, rest = self._pivots[op], self._controlled[op : op + 1]
            for kind, targets in zip((CZ, CX), unpacked(rest)[0, ::-1], strict=True):
                gates += [(kind, pivot, target, 0.0) for target in np.flatnonzero(targets)]
            gates += [(S, pivot, pivot, 0.0)] * (rest[0, -1] & 3)
        ops, angles = self.circuit.packed
        for (kind, first, second), angle in zip(ops.tolist(), angles.tolist(), strict=True):
            if kind != CPHASE:
                gates.append((kind, first, second, angle))
                continue
            gates += [(PHASE, first, first, angle / 2), (PHASE, second, second, angle / 2)]
            link = CX, first, second, 0.0
            gates += [link, (PHASE, second, second, -angle / 2), link]
        table = np.array(gates).reshape(-1, 4)
        table = np.delete(table, np.flatnonzero(np.isin(table[:, 0], (PHASE, SLOT)))[:done], axis=0)
        return Circuit(
            self.circuit.num_qubits, table[:, :3], table[:, 3], self.circuit.global_phase
        )
