"""A frame's amplitudes in one call, for work too brief to need threads or a check for Ctrl-C."""

import math

import numpy as np
from numba import int64

from quipucut.backends.first_round import DECLINED, Found, as_found, bit_row
from quipucut.backends.frame.evolve import sweep
from quipucut.backends.frame.pricing import readout_seconds, setup_seconds
from quipucut.backends.frame.readout import (
    bra_paulis,
    readout_error,
    table_generators,
    with_basis_change,
    worth_changing_basis,
)
from quipucut.backends.frame.steps import find_steps
from quipucut.backends.frame.zz_rotations import fold_zz_rotations
from quipucut.runtime.jit.decorators import kernel
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.stabilizer.chform import apply_cliffords, find_entry, zero_state
from quipucut.stabilizer.echelon import eliminate


@kernel
def amplitudes_from_steps(
    ops: np.ndarray,
    angles: np.ndarray,
    global_phase: float,
    tableau: np.ndarray,
    steps: np.ndarray,
    rank: int,
    diagonals: np.ndarray,
    bits: np.ndarray,
    spare: int,
) -> tuple[np.ndarray, int, float]:
    """The amplitudes (settings, strings) of gates, given their tableau, steps and rank.

    Returns mantissas, the power of two that they share, and the mantissas' rounding error. Up to
    `spare` coefficients may be kept, so that settings of the slots can share their first steps.
    """
    num_qubits = len(tableau) >> 1
    form, anchor = zero_state(num_qubits), np.empty(num_qubits, np.uint8)
    apply_cliffords(form, ops)
    mantissa, exponent = find_entry(form, anchor)

    # The CH form has done its work, and its rows have room for the echelon form.
    echelon, owners = form[:num_qubits], np.empty(num_qubits, np.int64)
    duals = np.empty((num_qubits, 0), np.int64)
    for qubit in range(num_qubits):
        owners[qubit] = -1
    eliminate(tableau, anchor, echelon, owners, duals, int64(0), num_qubits)
    generators = table_generators(echelon, owners, duals, rank)

    error = readout_error(len(steps), len(generators), mantissa)
    applied = len(generators) * worth_changing_basis(len(bits), len(generators), rank)
    if applied:
        steps = with_basis_change(steps, generators, rank)
    bras = bra_paulis(tableau, anchor, echelon, owners, generators[:applied], rank, bits)
    factor = mantissa * unit_phase(global_phase)
    found = sweep(steps, angles, rank, diagonals, generators[applied:], bras, factor, spare)
    return found, exponent, error


@kernel
def frame_amplitude(
    ops: np.ndarray,
    angles: np.ndarray,
    global_phase: float,
    text: bytes,
    leaf_cost: float,
    readout_cost: float,
    ceiling: float,
    largest_rank: int,
) -> Found:
    """One amplitude as `as_found` gives it, if the frame's price and rank are within these."""
    seconds = setup_seconds(ops, len(text), int64(1))
    if seconds > ceiling:
        return 0j, DECLINED, 0.0, False
    if fold_zz_rotations(ops, angles, False):
        ops, angles = ops.copy(), angles.copy()
        fold_zz_rotations(ops, angles, True)
    largest_rank = min(largest_rank, int64(math.log2(ceiling / leaf_cost)))
    tableau, steps, rank, work = find_steps(ops, len(text), largest_rank)
    seconds += work * leaf_cost + readout_seconds(rank, int64(1), leaf_cost, readout_cost)
    if rank > largest_rank or seconds > ceiling:
        return 0j, DECLINED, 0.0, False
    no_slots = np.empty((1, 0, 2), np.complex128)
    found, exponent, error = amplitudes_from_steps(
        ops, angles, global_phase, tableau, steps, rank, no_slots, bit_row(text), int64(0)
    )
    return as_found(found[0, 0], exponent, math.log2(error) + exponent, len(ops))
