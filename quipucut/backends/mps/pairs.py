"""Fusing gates into operators on pairs of wires, and putting the wires in a line."""

import numpy as np

from quipucut.backends.mps.layout import FIRST, LAST, ROLE, TERMS, UNITARY
from quipucut.backends.weights import pauli_weights, starts_x_rotation
from quipucut.circuit.gates import CPHASE, CX, PHASE, SLOT, SWAP
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.kernels.phases import ROOT_HALF, unit_phase

_H = ROOT_HALF
# By kind; the last entry of a phase gate is yet to be multiplied by its phase.
_MATRICES = np.array(
    [
        [_H, _H, _H, -_H],
        [0, 1, 1, 0],
        [0, -1j, 1j, 0],
        [1, 0, 0, -1],
        [1, 0, 0, 1j],
        [1, 0, 0, -1j],
        [1, 0, 0, 1],
    ]
)
_ROUNDING = 4e-15


@kernel
def fuse_pairs(
    ops: np.ndarray, angles: np.ndarray, wires: np.ndarray, owners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(heads, blocks), with FIRST and LAST naming wires. A SWAP only exchanges two of `wires`.

    A block is indexed [out and in on the first wire, out and in on the second], so its rank is the
    operator's Schmidt rank. `owners` gets each gate's block and its two wires.
    """
    num_qubits = len(wires)
    heads = np.empty((len(ops) + num_qubits, 4), np.int64)
    blocks = np.empty((len(heads), 4, 4), np.complex128)
    latest = np.empty(num_qubits, np.int64)
    for wire in range(num_qubits):
        latest[wire] = -1
    count = slots = taken = 0
    for gate in range(len(ops)):
        kind, first, second = ops[gate, 0], wires[ops[gate, 1]], wires[ops[gate, 2]]
        owners[gate, 0], owners[gate, 1], owners[gate, 2] = -1, first, second
        if kind == SWAP:
            wires[ops[gate, 1]], wires[ops[gate, 2]] = second, first
            continue
        block = latest[first]
        if kind == SLOT or block < 0 or block != latest[second]:
            block = latest[first] = latest[second] = count
            count += 1
            heads[block, FIRST], heads[block, LAST], heads[block, ROLE] = first, second, UNITARY
            for entry in range(16):
                blocks[block, entry >> 2, entry & 3] = entry in (0, 3, 12, 15)
        owners[gate, 0] = block
        if kind == SLOT:
            heads[block, ROLE], latest[first] = slots, -1
            slots += 1
            continue
        if gate < taken:
            continue
        # A controlled gate is its target's gate, on the entries where the control comes out as 1.
        plain = kind if kind < SLOT else 1 if kind == CX else PHASE if kind == CPHASE else 3
        a, b, c = _MATRICES[plain, 0], _MATRICES[plain, 1], _MATRICES[plain, 2]
        d = unit_phase(angles[gate]) if plain == PHASE else _MATRICES[plain, 3]
        if starts_x_rotation(ops, gate):
            a, b = d, c = pauli_weights(1 + 0j, unit_phase(angles[gate + 1]))
            taken = gate + 3
        for entry in range(4 if kind > SLOT else 0, 8):
            row, column, down, across = entry >> 1, entry & 1, 0, 2
            if second == heads[block, FIRST]:
                row, column, down, across = column, row, 2, 0
            zero, one = blocks[block, row, column], blocks[block, row + down, column + across]
            blocks[block, row, column] = a * zero + b * one
            blocks[block, row + down, column + across] = c * zero + d * one
    return heads[:count], blocks[:count]


@nonallocating
def split_blocks(
    heads: np.ndarray, blocks: np.ndarray, places: np.ndarray, ends: np.ndarray
) -> float:
    """Put the heads on sites, and write each block as Σ_k A_k ⊗ B_k by full pivoting.

    Returns a bound on the norms of what is left over, added up.
    """
    dropped = 0.0
    for op in range(len(heads)):
        first, second = places[heads[op, FIRST]], places[heads[op, LAST]]
        heads[op, FIRST], heads[op, LAST] = min(first, second), max(first, second)
        if first == second:
            heads[op, TERMS] = 1 if heads[op, ROLE] == UNITARY else 2
            for entry in range(4):
                ends[op, 0, 0, entry], ends[op, 1, 0, entry] = (
                    blocks[op, entry, 0],
                    _MATRICES[3, entry],
                )
            continue
        side, terms = np.int64(first > second), 0
        while terms < 4:
            pivot, best = 0, 0.0
            for entry in range(16):
                value = blocks[op, entry >> 2, entry & 3]
                if abs(value.real) + abs(value.imag) > best:
                    pivot, best = entry, abs(value.real) + abs(value.imag)
            if best < _ROUNDING:
                dropped += 4 * best
                break
            value = blocks[op, pivot >> 2, pivot & 3]
            inverse = value.conjugate() * (1 / (value.real**2 + value.imag**2))
            for entry in range(4):
                ends[op, terms, side, entry] = blocks[op, entry, pivot & 3]
                ends[op, terms, 1 - side, entry] = blocks[op, pivot >> 2, entry] * inverse
            for entry in range(16):
                row, column = entry >> 2, entry & 3
                blocks[op, row, column] -= (
                    ends[op, terms, side, row] * ends[op, terms, 1 - side, column]
                )
            terms += 1
        heads[op, TERMS] = terms
    return dropped


@kernel
def line_up(heads: np.ndarray, num_wires: int) -> np.ndarray:
    """Each wire's site, in the best of three orders: as given, by first use, and greedy.

    The greedy order appends the wire that widens the cut least. The best order has the least sum
    of squared cut widths.
    """
    places = np.empty((3, num_wires), np.int64)
    # For each wire: the last of its links, and how much placing it would widen the cut.
    table = np.empty((2, num_wires + 1), np.int64)
    links = np.empty(2 * len(heads), np.int64)
    for wire in range(num_wires):
        places[0, wire], places[1, wire], places[2, wire] = wire, -1, -1
        table[0, wire], table[1, wire] = -1, 0
    used = 0
    for link in range(2 * len(heads) + num_wires):
        wire = link - 2 * len(heads)
        if wire < 0:
            if heads[link >> 1, FIRST] == heads[link >> 1, LAST]:
                continue
            wire = heads[link >> 1, link & 1]
            links[link], table[0, wire] = table[0, wire], link
            table[1, wire] += 2
        if places[1, wire] < 0:
            places[1, wire] = used
            used += 1
    for site in range(num_wires):
        chosen, least = 0, 1 << 62
        for wire in range(num_wires):
            if places[2, wire] < 0 and table[1, wire] < least:
                chosen, least = wire, table[1, wire]
        places[2, chosen], link = site, table[0, chosen]
        while link >= 0:
            table[1, heads[link >> 1, 1 - (link & 1)]] -= 4
            link = links[link]
    best, lowest = 0, np.inf
    for order in range(3):
        for site in range(num_wires):
            table[0, site] = 0
        for op in range(len(heads)):
            first, second = places[order, heads[op, FIRST]], places[order, heads[op, LAST]]
            table[0, min(first, second)] += 1
            table[0, max(first, second)] -= 1
        width = score = 0.0
        for site in range(num_wires):
            width += table[0, site]
            score += width * width
        if score < lowest:
            best, lowest = order, score
    return places[best]
