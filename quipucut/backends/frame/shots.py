"""Shots from a frame whose measurements have been made diagonal on the table.

A shot is an affine function over GF(2) of two things: an index drawn with the weights |T|², and
some fair random bits. The function is evaluated several bits at a time, by looking each such digit
up in a table of sums. This is known as the method of the Four Russians.
"""

import numpy as np
from numba import int64

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import trailing_zeros, without_lowest_bit
from quipucut.runtime.jit.intrinsics.rows import Row, next_word, row_at
from quipucut.runtime.jit.intrinsics.shots import store_64_bits
from quipucut.runtime.kernels.random import splitmix
from quipucut.stabilizer.rows import highest_flip

BLOCK_BITS = 11
"""A random word picks one of at most 2^11 blocks, and has 53 bits left for the alias test."""
_FRACTION = (1 << 53) - 1
_BATCH = 256


@kernel
def affine_map(echelon: np.ndarray, duals: np.ndarray, rank: int) -> np.ndarray:
    """The affine function that gives a shot, as packed bit strings.

    There is a column for each bit of the index, then one for each fair bit, and last the offset.
    After Gaussian elimination, a measurement that flips a qubit outside the table gives a fair bit.
    One that flips only the table has become Z on its pivot. The rest are signed parities of the
    index. Each outcome of −1 flips the qubits of the shot that are in that measurement's row of
    `duals`.
    """
    words = duals.shape[1]
    columns = np.zeros((rank + len(echelon) + 1, words), np.int64)
    offset = len(columns) - 1
    count = rank
    for index in range(len(echelon)):
        row, dual = row_at(echelon, index), row_at(duals, index)
        top = highest_flip(row, words)
        chosen = 1 if top >= rank else 1 << top if top >= 0 else row[words] & ((1 << rank) - 1)
        first = count if top >= rank else 0
        count += top >= rank
        negative = top < 0 and row[2 * words] & 2 != 0
        while chosen or negative:
            column = row_at(columns, first + trailing_zeros(chosen) if chosen else offset)
            negative = negative and chosen != 0
            chosen = without_lowest_bit(chosen)
            word = 0
            while word < words:
                column[word] ^= dual[word]
                word = next_word(word)
    for word in range(words):
        columns[count, word] = columns[offset, word]
    return columns[: count + 1]


@kernel
def digit_sums(columns: np.ndarray, width: int) -> np.ndarray:
    """For each digit of `width` columns, the 2^width sums of those columns.

    Row digits·word + digit has one word of them. The first digit's sums include the offset.
    """
    count, words = len(columns) - 1, columns.shape[1]
    digits = max(1, (count + width - 1) // width)
    sums = np.zeros((words * digits, 1 << width), np.int64)
    for word in range(words):
        sums[word * digits, 0] = columns[count, word]
        for digit in range(digits):
            row = row_at(sums, word * digits + digit)
            for bit in range(width):
                column = digit * width + bit
                added = columns[column, word] if column < count else 0
                value = 0
                while value < 1 << bit:
                    row[(1 << bit) + value] = row[value] ^ added
                    value = next_word(value)
    return sums


@nonallocating
def accumulate(table: np.ndarray, running: np.ndarray, lo: int, hi: int) -> None:
    """Running sums of |T|² within each of the blocks lo to hi, which are the rows of `running`."""
    size = running.shape[1]
    for block in range(lo, hi):
        total, row, entries = 0.0, row_at(running, block), table[block * size :]
        for index in range(size):
            total += entries[index].real ** 2 + entries[index].imag ** 2
            row[index] = total


@kernel
def alias_table(running: np.ndarray) -> np.ndarray:
    """Walker's alias method over the blocks: rows (53-bit threshold, the block past it)."""
    blocks, last = len(running), running.shape[1] - 1
    cells = np.zeros((blocks, 2), np.int64)
    # Light blocks fill the queue from its start, and heavy ones from its end.
    queue, weights = np.zeros(blocks, np.int64), np.zeros(blocks, np.float64)
    total = 0.0
    for block in range(blocks):
        total += running[block, last]
    light, heavy = 0, blocks - 1
    for block in range(blocks):
        weights[block] = running[block, last] * (blocks / total)
        queue[light] = queue[heavy] = cells[block, 1] = block
        is_light = weights[block] < 1
        light, heavy = light + is_light, heavy - 1 + is_light
    # A heavy block that turns light is next to the light ones already, so it only joins them.
    position = 0
    while position < light < blocks:
        block, donor = queue[position], queue[light]
        cells[block, 0], cells[block, 1] = int64(weights[block] * 2.0**53), donor
        weights[donor] -= 1 - weights[block]
        light += weights[donor] < 1
        position += 1
    return cells


@nonallocating
def fill_random(row: Row, seed: int, first: int, count: int) -> None:
    for shot in range(count):
        row[shot] = splitmix(seed, first + shot)


@nonallocating
def _draw_indices(
    running: np.ndarray, cells: np.ndarray, coins: Row, fine: Row, keys: Row, count: int
) -> None:
    """Append an index drawn from |T|² to the low bits of each key.

    Its block comes from the alias table, and its place in the block from a binary search.
    """
    size, outer = running.shape[1], trailing_zeros(len(cells))
    shot = 0
    while shot < count:
        block = coins[shot] >> (64 - BLOCK_BITS) & (len(cells) - 1)
        cell = row_at(cells, block)
        block ^= (block ^ cell[1]) & -int64(coins[shot] & _FRACTION >= cell[0])
        keys[shot] = keys[shot] << outer | block
        shot = next_word(shot)
    # One level for all shots at a time, so that their loads overlap.
    step = size >> 1
    while step:
        shot = 0
        while shot < count:
            start = keys[shot] * 2 * step & (running.size - 1)
            sums = row_at(running, 0)
            target = (fine[shot] & _FRACTION) * 2.0**-53 * sums[start | (size - 1)]
            keys[shot] = keys[shot] << 1 | int64(sums[start + step - 1] <= target)
            shot = next_word(shot)
        step >>= 1


@nonallocating
def unpack(packed: Row, word: int, out: np.ndarray, lo: int, hi: int, end: int) -> None:
    """Write one word of the shots lo to hi to `out`, as a byte for each bit.

    It writes 64 bytes at a time, and so may overwrite later words and shots, up to row `end`. The
    caller writes those afterwards.
    """
    qubits, start = out.shape[1], 64 * word
    shot, whole = lo, min(hi, end - (start + 63) // qubits)
    while shot < whole:
        store_64_bits(row_at(out, shot), start, packed[shot - lo])
        shot = next_word(shot)
    while shot < hi:
        row, position = row_at(out, shot), start
        while position < min(qubits, start + 64):
            row[position] = packed[shot - lo] >> (position & 63) & 1
            position = next_word(position)
        shot += 1


@kernel
def draw_shots(
    running: np.ndarray,
    cells: np.ndarray,
    sums: np.ndarray,
    seed: int,
    out: np.ndarray,
    lo: int,
    hi: int,
) -> None:
    """Write shots lo to hi to `out`, uint8 (shots, qubits)."""
    words = (out.shape[1] + 63) >> 6
    digits, width, mask = len(sums) // words, trailing_zeros(sums.shape[1]), sums.shape[1] - 1
    sources = (digits * width + 63) >> 6
    work = np.zeros((sources + 3, _BATCH), np.int64)
    coins, fine = row_at(work, sources), row_at(work, sources + 1)
    packed = row_at(work, sources + 2)
    for start in range(lo, hi, _BATCH):
        count = min(_BATCH, hi - start)
        for source in range(sources + (running.size > 1) + (running.shape[1] > 1)):
            fill_random(row_at(work, source), seed, source * len(out) + start, count)
        if running.size > 1:
            _draw_indices(running, cells, coins, fine, row_at(work, 0), count)
        for word in range(words - 1, -1, -1):
            for digit in range(digits):
                choices, keys = (
                    row_at(sums, word * digits + digit),
                    row_at(work, digit * width >> 6),
                )
                shift, kept, shot = digit * width & 63, -int64(digit > 0), 0
                # This may go past the last shot.
                while shot < count:
                    for step in range(8):
                        chosen = choices[keys[shot + step] >> shift & mask]
                        packed[shot + step] = packed[shot + step] & kept ^ chosen
                    shot = next_word(shot + 7)
            unpack(packed, word, out, start, start + count, hi)
