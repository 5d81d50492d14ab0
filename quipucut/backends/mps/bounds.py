"""Bounds on the bonds that operators can make, and on the work of applying them."""

import numpy as np

from quipucut.backends.mps.factor import shift_work
from quipucut.backends.mps.layout import FIRST, LAST, ROLE, TERMS, UNITARY
from quipucut.runtime.jit.decorators import nonallocating

HOPELESS_BOND = 2.0**80
_MOST_VISITS = 5_000_000


@nonallocating
def bound_work(
    heads: np.ndarray, bonds: np.ndarray, centre: int, cap: float
) -> tuple[float, float, float]:
    """Bounds on (work, peak bond, peak entries), starting from `bonds`, with bonds up to `cap`.

    An operator multiplies the bonds that it spans by its terms, and no bond is more than twice its
    neighbour. A very long circuit is priced in proportion to its first part.
    """
    work = entries = largest = 0.0
    peak = 1.0
    for site in range(len(bonds) - 1):
        entries += 2 * bonds[site] * bonds[site + 1]
    most, visits = entries, 0
    for op in range(len(heads)):
        first, last, terms = heads[op, FIRST], heads[op, LAST], heads[op, TERMS]
        work += 50 + 4 * bonds[first] * bonds[first + 1]
        if first == last and heads[op, ROLE] == UNITARY:
            continue
        for cut in range(min(centre, last) + 1, max(centre, first) + 1):
            if not first < cut <= last:
                work += shift_work(bonds[cut], 2 * bonds[cut - 1], bonds[cut], 2 * bonds[cut + 1])
        visits += max(centre, last) - min(centre, first)
        centre, widened = first, 0.0
        for site in range(first, last + 1):
            entries -= 2 * bonds[site] * bonds[site + 1]
        for cut in range(first + 1, last + 1):
            rows, beyond = terms * bonds[cut], 2 * bonds[cut + 1] * (terms if cut < last else 1)
            bonds[cut] = min(rows, 2 * bonds[cut - 1])
            work += (
                shift_work(rows, 2 * bonds[cut - 1], bonds[cut], beyond) + 2 * rows * beyond + 50
            )
            widened += rows * beyond
            largest = max(largest, rows * beyond, 2 * rows * bonds[cut - 1])
        for cut in range(last, first, -1):
            rows = bonds[cut]
            bonds[cut] = min(rows, 2 * bonds[cut + 1], cap)
            work += shift_work(rows, 2 * bonds[cut + 1], bonds[cut], 2 * bonds[cut - 1])
            peak = max(peak, bonds[cut])
        for site in range(first, last + 1):
            entries += 2 * bonds[site] * bonds[site + 1]
        most = max(most, entries + widened + 4 * largest)
        if visits > _MOST_VISITS:
            return work * len(heads) / (op + 1), peak, most
    return work, peak, most
