"""A whole path sum in one call, for trees whose leaves take less time than a call to a backend.

A leaf is a frame or a state vector. A state vector has a row for each basis state, and a column for
each setting of the slots. A gate that only permutes basis states, or changes their phases, then
changes just a row's address or its factor, however many columns there are.
"""

import math

import numpy as np
from numba import int64, uint64

from quipucut.backends.frame.direct import amplitudes_from_steps
from quipucut.backends.frame.steps import LARGEST_RANK, find_steps
from quipucut.backends.frame.zz_rotations import fold_zz_rotations
from quipucut.backends.margins import EPSILON
from quipucut.backends.weights import pauli_weights, starts_x_rotation
from quipucut.circuit.gates import CPHASE, CX, PHASE, SDG, SLOT, SWAP, H, S, X, Y
from quipucut.cut.partition.layout import CHILD, FRAME, OPEN, START, STOP
from quipucut.cut.sums.contract import ERROR, contract, join_errors, place_value, rescale
from quipucut.cut.sums.schmidt import slot_diagonal, slot_settings, split_gates
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.kernels.phases import ROOT_HALF, unit_phase

_PERMUTING = 1 << X | 1 << Y | 1 << CX | 1 << SWAP
_ANGLED = 1 << PHASE | 1 << CPHASE


@nonallocating
def _evolve(
    ops: np.ndarray,
    angles: np.ndarray,
    state: np.ndarray,
    address: np.ndarray,
    factor: np.ndarray,
) -> None:
    """Leave ⟨b|U_s|0⟩ = factor[b]·state[address[b] + s], the first slot being s's highest bit."""
    size = len(address)
    for basis in range(size):
        address[basis] = basis * (len(state) // size)
        state[address[basis]] = 1.0 if basis == 0 else 0.0
        factor[basis] = 1.0
    width, taken = 1, 0
    for gate in range(len(ops)):
        if gate < taken:
            continue
        kind, bit, other = ops[gate, 0], 1 << ops[gate, 1], 1 << ops[gate, 2]
        both = bit | other
        # Each loop visits the basis states `high` that have all the gate's qubits set.
        high = both
        if starts_x_rotation(ops, gate):
            stay, move = pauli_weights(1 + 0j, unit_phase(angles[gate + 1]))
            taken = gate + 3
            while high < size:
                low = high ^ bit
                at_low, at_high = uint64(address[low]), uint64(address[high])
                a, b = stay * factor[low], move * factor[high]
                c, d = move * factor[low], stay * factor[high]
                factor[low] = factor[high] = 1.0
                for column in range(uint64(width)):
                    zero, one = state[at_low + column], state[at_high + column]
                    state[at_low + column] = a * zero + b * one
                    state[at_high + column] = c * zero + d * one
                high = (high + 1) | both
        elif kind == H:
            while high < size:
                low = high ^ bit
                # Unsigned indices need no test for counting from the end, so the loop vectorises.
                at_low, at_high = uint64(address[low]), uint64(address[high])
                low_factor, high_factor = factor[low] * ROOT_HALF, factor[high] * ROOT_HALF
                factor[low] = factor[high] = 1.0
                for column in range(uint64(width)):
                    zero = state[at_low + column] * low_factor
                    one = state[at_high + column] * high_factor
                    state[at_low + column] = zero + one
                    state[at_high + column] = zero - one
                high = (high + 1) | both
        elif kind == SLOT:
            unset = slot_diagonal(angles[gate], int64(0))
            when_set = slot_diagonal(angles[gate], int64(1))
            for basis in range(size):
                first = unset[1] if basis & bit else unset[0]
                second = when_set[1] if basis & bit else when_set[0]
                at = address[basis]
                for column in range(width - 1, -1, -1):
                    entry = state[at + column]
                    state[at + 2 * column] = entry * first
                    state[at + 2 * column + 1] = entry * second
            width *= 2
        elif _PERMUTING >> kind & 1:
            while high < size:
                low, partner = high ^ other, high ^ bit if kind == SWAP else high
                address[low], address[partner] = address[partner], address[low]
                factor[low], factor[partner] = factor[partner], factor[low]
                if kind == Y:
                    factor[low] *= -1j
                    factor[partner] *= 1j
                high = (high + 1) | both
        else:
            if _ANGLED >> kind & 1:
                phase = unit_phase(angles[gate])
            else:
                phase = 1j if kind == S else -1j if kind == SDG else -1 + 0j
            while high < size:
                factor[high] *= phase
                high = (high + 1) | both


@kernel
def _dense_leaf(
    ops: np.ndarray, angles: np.ndarray, slots: int, bits: np.ndarray, table: np.ndarray
) -> tuple[int, float]:
    """Fill a leaf's table from a state vector. Returns the entries' exponent and their error."""
    (count, width), rows = bits.shape, 1 << slots
    # The spare column keeps rows from being a power of two apart, which caches handle badly.
    state = np.empty(rows + 1 << width, np.complex128)
    address = np.empty(1 << width, np.int64)
    factor = np.empty(1 << width, np.complex128)
    _evolve(ops, angles, state, address, factor)
    for column in range(count):
        basis = 0
        for qubit in range(width):
            basis |= int64(bits[column, qubit]) << qubit
        for row in range(rows):
            table[row * count + column] = factor[basis] * state[address[basis] + row]
    return 0, 2 * EPSILON * (len(ops) + 4)


@kernel
def _frame_leaf(
    ops: np.ndarray, angles: np.ndarray, slots: int, bits: np.ndarray, table: np.ndarray
) -> tuple[int, float]:
    """Fill a leaf's table from a frame, as `_dense_leaf` does. It may rewrite the gates."""
    slot_angles, unfixed = np.empty(slots, np.float64), np.empty(slots, np.int64)
    slot = 0
    for gate in range(len(ops) if slots else 0):
        if ops[gate, 0] == SLOT:
            slot_angles[slot], unfixed[slot] = angles[gate], -1
            slot += 1
    diagonals = slot_settings(slot_angles, unfixed, int64(0), 1 << slots)
    fold_zz_rotations(ops, angles, True)
    tableau, steps, rank, _ = find_steps(ops, bits.shape[1], int64(LARGEST_RANK))
    found, exponent, error = amplitudes_from_steps(
        ops, angles, 0.0, tableau, steps, rank, diagonals, bits, slots << rank
    )
    for row in range(len(found)):
        for column in range(len(bits)):
            table[row * len(bits) + column] = found[row, column]
    return exponent, error


@kernel
def sum_small_tree(
    wire_ops: np.ndarray,
    wire_angles: np.ndarray,
    order: np.ndarray,
    nodes: np.ndarray,
    outputs: np.ndarray,
    global_phase: float,
    bits: np.ndarray,
    lo: int,
    hi: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sum over the root's paths lo <= p < hi, for each row of `bits`.

    Returns the mantissas, their exponents and log₂ of their errors. The first four arguments are
    those of `split_gates`. The qubit `order[i]` is read at `outputs[i]`.
    """
    ops, angles, bonds, offsets, swaps = split_gates(wire_ops, wire_angles, order, nodes)
    count = len(bits)
    table_at = np.empty(len(nodes) + 1, np.int64)
    open_at = np.empty(len(nodes) + 1, np.int64)
    table_at[0] = open_at[0] = 0
    for node in range(len(nodes)):
        table_at[node + 1] = table_at[node] + (count << nodes[node, OPEN])
        open_at[node + 1] = open_at[node] + nodes[node, OPEN]
    tables = np.empty(table_at[len(nodes)], np.complex128)
    open_bonds = np.empty(open_at[len(nodes)], np.int64)
    exponents = np.empty(count, np.int64)
    all_norms = np.empty((len(nodes), 2, count), np.float64)
    for column in range(count):
        exponents[column] = -swaps

    for node in range(len(nodes) - 1, -1, -1):
        table = tables[table_at[node] : table_at[node + 1]]
        rows, child, at = 1 << nodes[node, OPEN], nodes[node, CHILD], open_at[node]
        if child == 0:
            first, last = offsets[node], offsets[node + 1]
            for gate in range(first, last):
                if bonds[gate] >= 0:
                    open_bonds[at] = bonds[gate]
                    at += 1
            width = nodes[node, STOP] - nodes[node, START]
            leaf_bits = np.empty((count, width), np.uint8)
            for column in range(count):
                for qubit in range(width):
                    leaf_bits[column, qubit] = bits[column, outputs[nodes[node, START] + qubit]]
            own_ops, own_angles, slots = ops[first:last], angles[first:last], nodes[node, OPEN]
            if nodes[node, FRAME]:
                exponent, error = _frame_leaf(own_ops, own_angles, slots, leaf_bits, table)
            else:
                exponent, error = _dense_leaf(own_ops, own_angles, slots, leaf_bits, table)
            for column in range(count):
                exponents[column] += exponent
                all_norms[node, ERROR, column] = error
        else:
            left = open_bonds[open_at[child] : open_at[child + 1]]
            right = open_bonds[open_at[child + 1] : open_at[child + 2]]
            for index in range(open_at[child], open_at[child + 2]):
                bond = open_bonds[index]
                if not (place_value(left, bond) and place_value(right, bond)):
                    open_bonds[at] = bond
                    at += 1
            paths = 1 << (len(left) + len(right) - nodes[node, OPEN]) // 2
            contract(
                tables[table_at[child] : table_at[child + 1]], left,
                tables[table_at[child + 1] : table_at[child + 2]], right,
                table, int64(0), rows, lo if node == 0 else 0, hi if node == 0 else paths,
            )  # fmt: skip
            join_errors(all_norms[child], all_norms[child + 1], paths, all_norms[node])
        rescale(table, exponents, all_norms[node])

    mantissas, errors = np.empty(count, np.complex128), np.empty(count, np.float64)
    for column in range(count):
        mantissas[column] = tables[column] * unit_phase(global_phase)
        errors[column] = math.log2(all_norms[0, ERROR, column]) + exponents[column]
    return mantissas, exponents, errors
