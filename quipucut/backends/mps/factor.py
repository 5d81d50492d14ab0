"""Moving the centre of a chain by a rank-revealing QR factorisation.

Most bonds are a handful wide, where a call to LAPACK costs more than the arithmetic. Unlike an SVD,
pivoted Gram-Schmidt also stops as soon as it has found the rank.
"""

import math

import numpy as np

from quipucut.backends.mps.layout import BOND, CENTRE, MIRRORED, OFFSET, STOP, TOP, WORK
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.simd import (
    add,
    load,
    multiply,
    repeat,
    scale,
    store,
    swap_parts,
)

SUMS = 8
"""The arena's first entries are where `inner` adds up its lanes."""


@nonallocating
def shift_work(rows: float, columns: float, rank: float, beyond: float) -> float:
    """The work to factor rows × columns, and to absorb that in rows × beyond.

    The unit is eight vectorised multiply-adds. The other terms are loops' and copies' overheads.
    """
    return 120 + rows * (rank * ((2 * columns + beyond) / 6 + 16) + 2.5 * (columns + beyond))


@nonallocating
def add_multiple(arena: np.ndarray, target: int, source: int, count: int, factor: complex) -> None:
    real, imaginary = repeat(factor.real, factor.real), repeat(-factor.imag, factor.imag)
    place = 0
    while place + 4 <= count:
        extra = scale(load(arena, source + place), real, imaginary)
        store(arena, target + place, add(load(arena, target + place), extra))
        place += 4
    for rest in range(count & 3):
        arena[target + place + rest] += factor * arena[source + place + rest]


@nonallocating
def inner(arena: np.ndarray, bra: int, ket: int, count: int) -> complex:
    total, place = 0j, 0
    if count >= 8:
        straight = crossed = repeat(0.0, 0.0)
        while place + 4 <= count:
            left, right = load(arena, bra + place), load(arena, ket + place)
            straight = add(straight, multiply(left, right))
            crossed = add(crossed, multiply(left, swap_parts(right)))
            place += 4
        store(arena, 0, straight)
        store(arena, 4, crossed)
        real = arena[0] + arena[1] + arena[2] + arena[3]
        imaginary = arena[4] + arena[5] + arena[6] + arena[7]
        total = complex(real.real + real.imag, imaginary.real - imaginary.imag)
    for rest in range((count - place) & 7):
        total += arena[bra + place + rest].conjugate() * arena[ket + place + rest]
    return total


@nonallocating
def orient(
    arena: np.ndarray, sites: np.ndarray, status: np.ndarray, site: int, mirrored: int
) -> None:
    if sites[site, MIRRORED] == mirrored:
        return
    near, far = sites[site + 1 - mirrored, BOND], sites[site + mirrored, BOND]
    sites[site, MIRRORED] = mirrored
    start, scratch = sites[site, OFFSET], status[TOP]
    for entry in range(2 * near * far):
        arena[np.uint64(scratch + entry)] = arena[np.uint64(start + entry)]
    for row in range(2 * far):
        source = scratch + (row & 1) * far + (row >> 1)
        for column in range(near):
            arena[start + row * near + column] = arena[source + 2 * far * column]


@nonallocating
def shift(
    arena: np.ndarray, sites: np.ndarray, status: np.ndarray, rightwards: int, allowed: float
) -> float:
    """Move the centre one site. Returns the squared norm discarded, which is at most `allowed`.

    The centre's rows are L·Q + E with Q orthonormal and E orthogonal to Q. Q stays, the neighbour
    takes L, and E is dropped. It needs free room for four of the larger tensor.
    """
    site = status[CENTRE]
    neighbour = site - 1 + 2 * rightwards
    orient(arena, sites, status, site, rightwards)
    orient(arena, sites, status, neighbour, 1 - rightwards)
    rows, columns = sites[site + rightwards, BOND], 2 * sites[site + 1 - rightwards, BOND]
    beyond = 2 * sites[neighbour + rightwards, BOND]
    start, most = sites[site, OFFSET], min(rows, columns)
    # A row's squared norm is kept by subtraction, beside its value when last summed afresh.
    norms = status[TOP]
    basis = norms + rows
    weights = basis + most * columns
    product = weights + most * rows
    for entry in range(basis, product + most * beyond):
        arena[np.uint64(entry)] = 0
    for row in range(rows):
        arena[norms + row] = complex(0, np.inf)
    rank, largest, left = 0, 0.0, 0.0
    while not status[STOP]:
        pivot, best, left = 0, 0.0, 0.0
        for row in range(rows):
            norm, place = arena[norms + row], start + row * columns
            if norm.real < 1e-6 * norm.imag:
                norm = inner(arena, place, place, columns).real * (1 + 1j)
                arena[norms + row] = norm
            left += norm.real
            if norm.real > best:
                pivot, best = row, norm.real
        if rank == most or best == 0 or (rank and left <= allowed):
            break
        largest = max(largest, best)
        chosen, unit = start + pivot * columns, basis + rank * columns
        # A row that has mostly cancelled is no longer orthogonal to the basis to full precision.
        for earlier in range(rank if best < 1e-3 * largest else 0):
            overlap = inner(arena, basis + earlier * columns, chosen, columns)
            add_multiple(arena, chosen, basis + earlier * columns, columns, -overlap)
            arena[weights + earlier * rows + pivot] += overlap
        length = math.sqrt(inner(arena, chosen, chosen, columns).real)
        arena[norms + pivot] = 0
        if length * length < 1e-3 * best:
            continue
        add_multiple(arena, unit, chosen, columns, complex(1 / length))
        arena[weights + rank * rows + pivot] = length
        for row in range(rows):
            if arena[norms + row].imag > 0:
                overlap = inner(arena, unit, start + row * columns, columns)
                add_multiple(arena, start + row * columns, unit, columns, -overlap)
                arena[weights + rank * rows + row] = overlap
                arena[norms + row] -= overlap.real**2 + overlap.imag**2
        rank += 1
    rank = max(rank, 1)
    other = sites[neighbour, OFFSET]
    for new in range(rank):
        for row in range(0 if status[STOP] else rows):
            weight = arena[weights + new * rows + row]
            if weight != 0:
                add_multiple(arena, product + new * beyond, other + row * beyond, beyond, weight)
    for target, source, count in ((start, basis, columns), (other, product, beyond)):
        for entry in range(rank * count):
            arena[np.uint64(target + entry)] = arena[np.uint64(source + entry)]
    sites[site + rightwards, BOND] = rank
    status[CENTRE] = neighbour
    status[WORK] += int(shift_work(float(rows), float(columns), float(rank), float(beyond)))
    return left
