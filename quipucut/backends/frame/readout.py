"""Amplitudes from a frame's table, with no vector of 2^n entries.

The state is C·|T⟩, for a Clifford operator C and the table T. Take any bit string r with ⟨r|C|0⟩ ≠
0, called the anchor. For another string x there is a Pauli D with ⟨x|C = ⟨r|C·D, which we call the
bra of x. The amplitude is then ⟨r|C|0⟩·Σ_S ⟨0|S·D|T⟩, summed over the stabilizers S of ⟨r|C that
have distinct X parts. The terms that are not zero come from the products of at most `rank`
commuting Paulis on the table, the generators. A Pauli on the table is stored as three words, for
i^POWER·Z^SIGNS·X^FLIP.

The sum over those products is ⟨0|V for V = Π (I + Z_p·g), where the pivot p is the highest qubit
that the generator g flips. V is a Clifford operator times a scalar. It can be applied to the table
as a change of basis, after which each amplitude is a single entry.
"""

from typing import Any

import numpy as np
from numba import int64

from quipucut.backends.frame.steps import BASIS_CHANGE, COLUMNS, FLIP, KIND, POWER, RANK, SIGNS
from quipucut.backends.margins import EPSILON
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    leading_zeros,
    lowest_bit,
    popcount,
    trailing_zeros,
    without_lowest_bit,
)
from quipucut.runtime.jit.intrinsics.rows import row_at
from quipucut.runtime.jit.intrinsics.simd import (
    add,
    load,
    multiply,
    repeat,
    scale,
    store,
    xor_lanes,
)
from quipucut.runtime.kernels.phases import POWERS_OF_I
from quipucut.stabilizer.echelon import bra_pauli, reduce_row
from quipucut.stabilizer.tableau import premultiply

_LANE_SIGNS = np.array([[(-1) ** (z & lane).bit_count() for lane in range(4)] for z in range(4)])
_LANE_PHASES = (POWERS_OF_I[:, None, None] * _LANE_SIGNS).ravel()
_LANE_REAL, _LANE_IMAG = _LANE_PHASES.real * (1 + 1j), _LANE_PHASES.imag * (-1 + 1j)
"""The factors with which `scale` applies i^power·Z^signs to four entries, at 16·power + 4·signs."""
_CHOICES = np.repeat([1 + 1j, 0, 1 + 1j], 4)
VANISHES = -1
"""The FLIP of a Pauli that flips a qubit outside the table, so that its matrix element is 0."""


@kernel
def table_generators(
    echelon: np.ndarray, owners: np.ndarray, duals: np.ndarray, rank: int
) -> np.ndarray:
    """The stabilizers that flip only the table's qubits, in reduced form, lowest pivot first."""
    words = echelon.shape[1] >> 1
    generators = np.zeros((rank, 3), np.int64)
    count = 0
    for pivot in range(rank):
        row = owners[pivot]
        if row < 0:
            continue
        for lower in range(pivot):
            if owners[lower] >= 0 and echelon[row, 0] >> lower & 1:
                premultiply(echelon, row, echelon, owners[lower])
                for word in range(duals.shape[1]):
                    duals[owners[lower], word] ^= duals[row, word]
        flips, signs = echelon[row, 0], echelon[row, words] & ((1 << rank) - 1)
        generators[count, FLIP], generators[count, SIGNS] = flips, signs
        generators[count, POWER] = echelon[row, 2 * words] + 2 * popcount(flips & signs)
        count += 1
    return generators[:count]


@nonallocating
def worth_changing_basis(count: int, generators: int, rank: int) -> bool:
    """Whether applying V costs less than summing over the generators' products `count` times."""
    return 3.0 * count * ((1 << generators) - 1) > generators * (40.0 + (1 << rank))


@nonallocating
def readout_error(steps: int, generators: int, factor: complex) -> float:
    """The rounding error of `factor` times a sum of 2^generators entries of a table of norm 1."""
    return 2 * EPSILON * (steps + generators + 4) * abs(factor) * 2.0 ** (generators / 2)


@kernel
def with_basis_change(steps: np.ndarray, generators: np.ndarray, rank: int) -> np.ndarray:
    """The steps, followed by the factors of V."""
    longer = np.zeros((len(steps) + len(generators), COLUMNS), np.int64)
    for step in range(len(steps)):
        for column in range(COLUMNS):
            longer[step, column] = steps[step, column]
    for index in range(len(generators)):
        step, flips = len(steps) + index, generators[index, FLIP]
        longer[step, FLIP], longer[step, POWER] = flips, generators[index, POWER] & 3
        longer[step, SIGNS] = generators[index, SIGNS] ^ 1 << (63 - leading_zeros(flips))
        longer[step, RANK], longer[step, KIND] = rank, BASIS_CHANGE
    return longer


@nonallocating
def conjugated(applied: np.ndarray, flips: int, signs: int, power: int) -> tuple[int, int, int]:
    """V·P·V⁻¹, for P = i^power·X^flips·Z^signs, as (FLIP, SIGNS, POWER).

    (I + K)·P = K·P·(I + K) when P anticommutes with K, since K = Z_p·g squares to −1.
    """
    power += 2 * popcount(flips & signs)
    for index in range(len(applied)):
        other_flips = applied[index, FLIP]
        other_signs = applied[index, SIGNS] ^ 1 << (63 - leading_zeros(other_flips))
        chosen = -(popcount(flips & other_signs ^ signs & other_flips) & 1)
        power += (applied[index, POWER] + 2 * popcount(other_flips & signs)) & chosen
        flips ^= other_flips & chosen
        signs ^= other_signs & chosen
    return flips, signs, power


@kernel
def bra_paulis(
    tableau: np.ndarray,
    anchor: np.ndarray,
    echelon: np.ndarray,
    owners: np.ndarray,
    applied: np.ndarray,
    rank: int,
    bits: np.ndarray,
) -> np.ndarray:
    """Each bit string's bra D, as a Pauli on the table after the V of the generators `applied`."""
    words = tableau.shape[1] >> 1
    row = np.zeros((1, tableau.shape[1]), np.int64)
    bras = np.zeros((len(bits), 3), np.int64)
    for index in range(len(bits)):
        bra_pauli(tableau, anchor, bits[index], row, int64(0))
        if reduce_row(echelon, owners, row, int64(0), rank):
            signs = row[0, words] & ((1 << rank) - 1)
            flips, signs, power = conjugated(applied, row[0, 0], signs, row[0, 2 * words])
            bras[index, FLIP], bras[index, SIGNS], bras[index, POWER] = (flips, signs, power)
        else:
            bras[index, FLIP] = VANISHES
    return bras


@nonallocating
def _first_four(table: np.ndarray, flips: int, signs: int, power: int) -> Any:
    """The first four entries of i^power·Z^signs·X^flips|T⟩, as one vector register.

    The entries are permuted by weights of 0 and 1, because the processor would mispredict branches
    on the flips.
    """
    quad = load(table, flips & ~3)
    low, high = (flips & 1) << 2, (flips & 2) << 1
    kept, moved = load(_CHOICES, low), load(_CHOICES, low + 4)
    quad = add(multiply(quad, kept), multiply(xor_lanes(quad, 1), moved))
    kept, moved = load(_CHOICES, high), load(_CHOICES, high + 4)
    quad = add(multiply(quad, kept), multiply(xor_lanes(quad, 2), moved))
    place = (power & 3) << 4 | (signs & 3) << 2
    return scale(quad, load(_LANE_REAL, place), load(_LANE_IMAG, place))


@nonallocating
def read_table(
    table: np.ndarray,
    generators: np.ndarray,
    bras: np.ndarray,
    factor: complex,
    out: np.ndarray,
    scratch: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """out[j] ← factor·Σ_S ⟨0|S·bras[j]|T⟩, over one of `parts` pieces of the products S.

    The products are walked in Gray-code order, four neighbouring entries at a time, and then the
    generators that flip only those four are summed. `table` and `scratch` hold at least four.
    """
    low = 0
    while low < len(generators) and generators[low, FLIP] < 4:
        low += 1
    total = 1 << (len(generators) - low)
    lo, hi = total * part // parts, total * (part + 1) // parts
    for index in range(len(bras)):
        flips, signs, power = bras[index, FLIP], bras[index, SIGNS], bras[index, POWER]
        if flips == VANISHES or lo == hi:
            out[index] = 0
            continue
        if len(generators) == 0:
            out[index] = factor * POWERS_OF_I[power & 3] * table[flips]
            continue
        quad = repeat(0.0, 0.0)
        pending = lo ^ lo >> 1
        for code in range(lo, hi):
            while pending:
                chosen = row_at(generators, low + trailing_zeros(pending))
                pending = without_lowest_bit(pending)
                power += chosen[POWER] + 2 * popcount(chosen[FLIP] & signs)
                flips ^= chosen[FLIP]
                signs ^= chosen[SIGNS]
            quad = add(quad, _first_four(table, flips, signs, power))
            pending = lowest_bit(~code)
        store(scratch, int64(0), quad)
        amplitude = scratch[0]
        flips = signs = power = 0
        for code in range(1, 1 << low):
            chosen = row_at(generators, trailing_zeros(code))
            power += chosen[POWER] + 2 * popcount(chosen[FLIP] & signs)
            flips ^= chosen[FLIP]
            signs ^= chosen[SIGNS]
            amplitude += POWERS_OF_I[power & 3] * scratch[flips]
        out[index] = factor * amplitude
