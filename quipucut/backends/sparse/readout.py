"""Kernels that read a finished sparse state, whose strings are rows."""

import math

import numpy as np

from quipucut.backends.sparse.mixing import taxicab
from quipucut.backends.sparse.strings import ABSENT, slot_of
from quipucut.runtime.jit.decorators import kernel
from quipucut.runtime.jit.intrinsics.bits import popcount
from quipucut.runtime.kernels.phases import POWERS_OF_I


@kernel
def amplitudes(
    rows: np.ndarray,
    index: np.ndarray,
    values: np.ndarray,
    conditions: np.ndarray,
    is_lone: np.ndarray,
    factors: np.ndarray,
    factor_conditions: np.ndarray,
    bits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mantissa, the exponent and the condition of each string's amplitude."""
    mantissas, exponents = np.zeros(len(bits), np.complex128), np.zeros(len(bits), np.int64)
    worst, wanted = np.ones(len(bits)), np.empty(rows.shape[1], np.int64)
    for string in range(len(bits)):
        wanted[:] = 0
        for qubit in range(len(is_lone)):
            if bits[string, qubit] and not is_lone[qubit]:
                wanted[qubit >> 6] |= 1 << (qubit & 63)
        entry = index[slot_of(index, rows, wanted)]
        if entry == ABSENT:
            continue
        value, worst[string] = values[entry] * factors[-1], conditions[entry]
        for qubit in range(len(is_lone)):
            if is_lone[qubit]:
                power = max(math.frexp(taxicab(value))[1], -1000)
                at = 2 * qubit + bits[string, qubit]
                value = value * math.ldexp(1.0, -power) * factors[at]
                exponents[string] += power
                worst[string] = max(worst[string], factor_conditions[at])
        mantissas[string] = value
    return mantissas, exponents, worst


@kernel
def pauli_means(
    rows: np.ndarray,
    index: np.ndarray,
    values: np.ndarray,
    is_lone: np.ndarray,
    factors: np.ndarray,
    paulis: np.ndarray,
) -> np.ndarray:
    """⟨P⟩ = i^|x & z| · Σ_s (-1)^|s & z| · conj(a(s ⊕ x)) · a(s), times each lone qubit's mean."""
    means, groups = np.zeros(len(paulis)), rows.shape[1]
    flips, signs = np.empty(groups, np.int64), np.empty(groups, np.int64)
    wanted = np.empty(groups, np.int64)
    for string in range(len(paulis)):
        flips[:] = 0
        signs[:] = 0
        product, quarter_turns, diagonal = 1.0, 0, True
        for qubit in range(len(is_lone)):
            letter = np.int64(paulis[string, qubit])
            if letter and is_lone[qubit]:
                zero, one = factors[2 * qubit], factors[2 * qubit + 1]
                cross = 2 * zero.conjugate() * one
                along_z = (zero.conjugate() * zero - one.conjugate() * one).real
                product *= cross.real if letter == 1 else along_z if letter == 2 else cross.imag
            elif letter:
                flips[qubit >> 6] |= (letter & 1) << (qubit & 63)
                signs[qubit >> 6] |= (letter >> 1) << (qubit & 63)
                quarter_turns += letter == 3
                diagonal &= letter == 2
        total = 0j
        for entry in range(len(rows) if product else 0):
            parity = 0
            for group in range(groups):
                wanted[group] = rows[entry, group] ^ flips[group]
                parity ^= rows[entry, group] & signs[group]
            partner = entry if diagonal else index[slot_of(index, rows, wanted)]
            if partner != ABSENT:
                term = values[partner].conjugate() * values[entry]
                total += -term if popcount(parity) & 1 else term
        means[string] = product * (total * POWERS_OF_I[quarter_turns & 3]).real
    return means
