"""Pauli strings on a chain whose tensors are all isometries towards the right.

`entries` has the tensors [left bond, bit, right bond] in turn, and `densities` the reduced state
[bra, ket] of each site's left bond. The rows of a matrix that is written are padded to whole
*quads*, the four complex numbers that one vector instruction takes.
"""

import numpy as np
from numba import int64

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.simd import add, load, multiply, repeat, scale, store

# The columns of `sites`, which has a row for each bond.
BOND, PADDED, TENSOR, DENSITY = range(4)
SLACK = 4
"""Entries after the last, which a quad may overrun into."""


def site_table(bonds: np.ndarray) -> np.ndarray:
    sites = np.zeros((len(bonds), 4), np.int64)
    sites[:, BOND], sites[:, PADDED] = bonds, bonds + 3 & -4
    sites[1:, TENSOR] = (2 * bonds[:-1] * bonds[1:]).cumsum()
    sites[1:, DENSITY] = (bonds * sites[:, PADDED])[:-1].cumsum()
    return sites


@nonallocating
def _product(
    left: np.ndarray,
    left_steps: tuple[int, int],
    right: np.ndarray,
    right_step: int,
    out: np.ndarray,
    out_step: int,
    shape: tuple[int, int, int],
    signs: tuple[float, float],
) -> None:
    """out[m, n] = Σ_k left[m, k]·right[k, n], with `signs` on the two parts of `left`.

    Two rows at a time, with the parts summed apart, keep the multipliers busy.
    """
    rows, inner, columns = shape
    for column in range(0, columns, 4):
        for top in range(0, rows, 2):
            bottom = min(top + 1, rows - 1)
            a = b = c = d = repeat(0.0, 0.0)
            k = 0
            while k < inner:
                quad = load(right, k * right_step + column)
                upper = left[np.uint64(top * left_steps[0] + k * left_steps[1])]
                lower = left[np.uint64(bottom * left_steps[0] + k * left_steps[1])]
                a = add(a, multiply(quad, repeat(upper.real, upper.real)))
                b = add(b, multiply(quad, repeat(upper.imag, upper.imag)))
                c = add(c, multiply(quad, repeat(lower.real, lower.real)))
                d = add(d, multiply(quad, repeat(lower.imag, lower.imag)))
                k += 1
            for row, real, imaginary in ((top, a, b), (bottom, c, d)):
                turned = scale(imaginary, repeat(0.0, 0.0), repeat(-signs[1], signs[1]))
                total = add(multiply(real, repeat(signs[0], signs[0])), turned)
                store(out, row * out_step + column, total)


@nonallocating
def _transfer(
    entries: np.ndarray,
    sites: np.ndarray,
    site: int,
    letter: int,
    before: np.ndarray,
    kets: np.ndarray,
    after: np.ndarray,
) -> None:
    """after = Σ_b (−1)^(z·b)·A[b ^ x]†·before·A[b], for the letter x + 2z. It may be `before`."""
    left, right, padded = sites[site, BOND], sites[site + 1, BOND], sites[site + 1, PADDED]
    tensor = entries[sites[site, TENSOR] :]
    for bit in range(2):
        sign = 1.0 - (letter & 2) * bit
        target, source = kets[(bit ^ letter & 1) * padded :], tensor[bit * right :]
        steps, shape = (sites[site, PADDED], int64(1)), (left, left, right)
        _product(before, steps, source, 2 * right, target, 2 * padded, shape, (sign, sign))
    steps, shape = (int64(1), right), (right, 2 * left, right)
    _product(tensor, steps, kets, padded, after, padded, shape, (1.0, -1.0))


@nonallocating
def _largest_matrix(sites: np.ndarray) -> int:
    widest = 0
    for site in range(len(sites)):
        widest = max(widest, sites[site, PADDED])
    return widest * widest


@kernel
def fill_densities(entries: np.ndarray, sites: np.ndarray, densities: np.ndarray) -> None:
    kets = np.empty(2 * _largest_matrix(sites), np.complex128)
    densities[0] = 1
    for site in range(len(sites) - 2):
        before, after = densities[sites[site, DENSITY] :], densities[sites[site + 1, DENSITY] :]
        _transfer(entries, sites, site, int64(0), before, kets, after)


@kernel
def contract_strings(
    entries: np.ndarray,
    sites: np.ndarray,
    densities: np.ndarray,
    letters: np.ndarray,
    values: np.ndarray,
) -> None:
    """values[s] = ⟨X^x·Z^z⟩ for row s of letters x + 2z. What lies beyond its span drops out."""
    size = _largest_matrix(sites)
    kets, held = np.empty(2 * size, np.complex128), np.empty(size, np.complex128)
    for string in range(len(letters)):
        first, end = 0, letters.shape[1]
        while end and not letters[string, end - 1]:
            end -= 1
        while first < end and not letters[string, first]:
            first += 1
        for site in range(first, end):
            before = densities[sites[site, DENSITY] :] if site == first else held
            _transfer(entries, sites, site, int64(letters[string, site]), before, kets, held)
        values[string] = end == 0
        for row in range(sites[end, BOND] if end else 0):
            values[string] += held[row * (sites[end, PADDED] + 1)]
