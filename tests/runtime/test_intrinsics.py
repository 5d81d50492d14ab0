"""Words that wrap round, and rows that keep their arrays alive."""

import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.core.runtime import _nrt_python, rtsys

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.interpreter import interpreted
from quipucut.runtime.jit.intrinsics.bits import lowest_bit, trailing_zeros, without_lowest_bit
from quipucut.runtime.jit.intrinsics.rows import row_at
from quipucut.runtime.kernels.random import splitmix


@nonallocating
def list_bits(word, found):
    count = 0
    while word and count < len(found):
        found[count, 0], found[count, 1] = trailing_zeros(word), lowest_bit(word)
        word = without_lowest_bit(word)
        count += 1
    return count


@pytest.mark.parametrize("word", [0, 1, 6, 1 << 63, 1 << 63 | 1, 3 << 62, 2**64 - 1])
def test_a_loop_over_set_bits_stops_after_bit_63(word):
    found = np.zeros((70, 2), np.int64)
    count = list_bits(np.uint64(word).astype(np.int64), found)
    expected = [[bit, 1 << bit] for bit in range(64) if word >> bit & 1]
    assert found[:count].view(np.uint64).tolist() == expected


@kernel
def total_after_allocating(row, length):
    """If the row's array was freed, the new one takes its place."""
    other = np.full((2, length), -1)
    total = other[0, length // 2] + 1
    for index in range(length):
        total += row[index]
    return total


@kernel
def rows_of_local_arrays(length):
    local = np.full((2, length), 3)
    total = total_after_allocating(row_at(local, 0), length)
    row = row_at(np.full((2, length), 5), 1)
    for value in range(3):
        earlier, row = row, row_at(np.full((2, length), value), 0)
        total += total_after_allocating(earlier, length)
    return total


def test_a_row_keeps_its_array_alive_and_then_frees_it():
    rows_of_local_arrays(1)
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        assert rows_of_local_arrays(20) == 20 * (3 + 5 + 0 + 1)
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.mi_alloc - before.mi_alloc == after.mi_free - before.mi_free == 9


@nonallocating
def uncounted_row(rows):
    return row_at(rows, 0)


@kernel
def first_element(rows):
    return uncounted_row(rows)[0]


def test_a_kernel_that_counts_no_references_cannot_return_a_row():
    with pytest.raises(TypingError, match="uncounted_row returns an array or a row"):
        first_element(np.zeros((1, 1)))


def test_splitmix_gives_the_reference_stream():
    # The test vector of Vigna's splitmix64.c for the seed 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431]
    assert [splitmix(1234567, position) % 2**64 for position in range(1, 5)] == expected
    plain = interpreted("quipucut.runtime.kernels.random").splitmix(1234567, np.arange(1, 5))
    assert plain.view(np.uint64).tolist() == expected
