"""Array elements and wrapping products in a kernel, against numpy and Python."""

import numpy as np
import pytest

from quipucut.runtime.bits import multiply_add
from quipucut.runtime.jit import kernel, nonallocating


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


@nonallocating
def highest_byte(word):
    return multiply_add(word & 0x0101010101010101, 0x0102040810204080, 0) >> 56 & 255


def test_a_wrapping_product_of_positive_numbers_keeps_its_highest_bit():
    for word in np.random.default_rng(1).integers(2**63, size=50).tolist():
        assert highest_byte(word) == (word & 0x0101010101010101) * 0x0102040810204080 >> 56 & 255
