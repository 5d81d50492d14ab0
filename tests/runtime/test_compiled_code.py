"""Elements, loops, variables and wrapping products in a kernel, against numpy and Python."""

import sys
from itertools import product

import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import multiply_add


@kernel
def gather(cube, places):
    found = np.empty((len(places), 3), np.complex128)
    for at in range(len(places)):
        plane, row, column = places[at, 0], places[at, 1], places[at, 2]
        found[at, 0] = cube[plane, row, column]
        found[at, 1] = cube[plane][row][column]
        found[at, -1] = cube[-1, row, 0]
    return found


@nonallocating
def scatter(table, places, values):
    for at in range(len(places)):
        table[places[at, 0], places[at, 1]] = values[at]
        table[places[at, 0], places[at, 1]] += 1


@pytest.mark.parametrize(
    ("element", "index", "order"),
    [("c16", "i8", "C"), ("i2", "i1", "C"), ("u1", "u1", "C"), ("f8", "i4", "F")],
)
def test_elements_are_read_as_numpy_reads_them(element, index, order):
    rng, shape = np.random.default_rng(1), (3, 5, 250 if index == "u1" else 7)
    cube = rng.integers(-120, 120, shape).astype(element, order)
    cube = cube * (1 + 2j) if element == "c16" else cube
    places = rng.integers([-size * (index != "u1") for size in shape], shape, (99, 3)).astype(index)
    chosen = cube[tuple(places.T)]
    expected = np.column_stack([chosen, chosen, cube[-1, places[:, 1], 0]])
    assert gather(cube, places).tolist() == expected.tolist()


@pytest.mark.parametrize(("element", "value"), [("u1", "i8"), ("c16", "i4"), ("i8", "b1")])
def test_elements_are_written_as_numpy_writes_them(element, value):
    places = np.array([[0, 4], [-1, 1], [1, -2], [-3, -5]])
    values = np.array([300, -7, 0, 1]).astype(value)
    table, expected = np.zeros((2, 3, 5), element)
    expected[tuple(places.T)] = values.astype(element) + 1
    scatter(table, places, values)
    assert table.tolist() == expected.tolist()


@kernel
def walked(start, stop, step):
    seen, last = [0], 99
    for last in range(stop):
        seen.append(last)
    seen.append(last)
    for value in range(start, stop):
        for inner in range(value, start, -1):
            if inner % 3 == 0:
                break
            seen.append(inner)
        else:
            seen.append(100 + value)
    stepped = range(start, stop, step)
    for _ in range(2):
        for value in stepped:
            seen.append(value)
    for value in range(stop, start, -2):
        seen.append(value)
    return seen


@pytest.mark.parametrize("kind", [np.int64, np.int32])
def test_loops_visit_what_python_visits(kind):
    for given in product([-4, -1, 0, 2, 7], [-3, 0, 1, 2, 8], [-3, -1, 1, 2]):
        assert walked(*map(kind, given)) == walked.py_func(*given)
    with pytest.raises(ValueError, match="must not be zero"):
        walked(kind(0), kind(3), kind(0))


@kernel
def either(first, second, which):
    return first if which else second


@kernel
def passed_on(kept, replaced, rounds):
    """One argument stays the caller's, one is replaced, and arrays are made on some paths only."""
    earlier, pair = 0.0, (kept, replaced)
    for turn in range(rounds):
        if turn % 2 == 0:
            sometimes = turn + kept[0]
        made = np.full(3, sometimes + earlier)
        earlier = made[1]
        replaced = either(made, either(kept, np.ones(3), turn % 2), turn % 3)
        pair = replaced, pair[0]
    return kept, replaced, pair[1], earlier


@pytest.mark.parametrize("rounds", range(6))
def test_variables_keep_their_values_and_arrays_are_freed_once(rounds):
    given = np.array([2.0, 3.0, 5.0]), np.array([7.0, 11.0, 13.0])
    expected = np.hstack(passed_on.py_func(*given, rounds)).tolist()
    holders = list(map(sys.getrefcount, given))
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        assert np.hstack(passed_on(*given, rounds)).tolist() == expected
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.mi_alloc - before.mi_alloc == after.mi_free - before.mi_free >= 2 + rounds
    assert list(map(sys.getrefcount, given)) == holders


@nonallocating
def highest_byte(word):
    return multiply_add(word & 0x0101010101010101, 0x0102040810204080, 0) >> 56 & 255


def test_a_wrapping_product_of_positive_numbers_keeps_its_highest_bit():
    for word in np.random.default_rng(1).integers(2**63, size=50).tolist():
        assert highest_byte(word) == (word & 0x0101010101010101) * 0x0102040810204080 >> 56 & 255
