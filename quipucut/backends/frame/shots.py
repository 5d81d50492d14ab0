"""Shots from a frame whose measurements have been made diagonal on the table.

A shot is an affine function over GF(2) of an index drawn from |T|² and of uniform bits. It is
evaluated a digit of several bits at a time from tables of sums, the method of the Four Russians.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from quipucut.runtime.bits import trailing_zeros
from quipucut.runtime.jit import kernel, lean
from quipucut.stabilizer.rows import highest_flip, next_word, row_at

BLOCK_BITS = 11
"""A random word picks one of at most 2^11 blocks, and has 53 bits left for the alias test."""
_FRACTION = (1 << 53) - 1
_BATCH = 256
_GOLDEN = 0x9E3779B97F4A7C15 - (1 << 64)


@lean
def random_word(seed: int, counter: int) -> int:
    """Word `counter` of the SplitMix64 stream, so that shots do not depend on who draws them."""
    word = np.uint64(seed + counter * _GOLDEN)
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(word ^ word >> np.uint64(31))  # type: ignore[return-value]


@intrinsic
def _store_bits(typer: Any, target: Any, offset: Any, word: Any) -> Any:
    """target[offset + i] ← bit i of the word, for all 64 bits in one vector store."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[2], ir.VectorType(ir.IntType(1), 64))
        spread = builder.zext(bits, ir.VectorType(ir.IntType(8), 64))
        address = builder.bitcast(builder.gep(values[0], [values[1]]), spread.type.as_pointer())
        builder.store(spread, address, align=1)
        return context.get_dummy_value()

    return types.void(target, types.int64, types.int64), generate


@kernel
def affine_map(echelon: np.ndarray, duals: np.ndarray, rank: int) -> np.ndarray:
    """Packed strings: a column for each bit of the index, one for each uniform bit, the offset.

    An eliminated measurement that flips a qubit past the table is uniform. One that flips only the
    table has become Z on its pivot. The rest are signed parities of the index. Each outcome of −1
    adds the measurement's dual to the shot.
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
            chosen &= chosen - 1
            word = 0
            while word < words:
                column[word] ^= dual[word]
                word = next_word(word)
    for word in range(words):
        columns[count, word] = columns[offset, word]
    return columns[: count + 1]


@kernel
def digit_sums(columns: np.ndarray, width: int) -> np.ndarray:
    """Row digits·word + digit has that word of the 2^width sums of a digit's columns.

    The first digit's sums include the offset.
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


@lean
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
        cells[block, 0], cells[block, 1] = np.int64(weights[block] * 2.0**53), donor
        weights[donor] -= 1 - weights[block]
        light += weights[donor] < 1
        position += 1
    return cells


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
    qubits = out.shape[1]
    words = (qubits + 63) >> 6
    digits, width = len(sums) // words, trailing_zeros(sums.shape[1])
    size, inner = running.shape[1], trailing_zeros(running.shape[1])
    rank = inner + trailing_zeros(len(cells))
    sources = (digits * width + 63) >> 6
    work = np.zeros((sources + words, _BATCH), np.int64)
    for start in range(lo, hi, _BATCH):
        count = min(_BATCH, hi - start)
        for source in range(sources):
            keys = row_at(work, source)
            for shot in range(count):
                keys[shot] = random_word(seed, (start + shot) * (sources + 2) + 2 + source)
        keys = row_at(work, 0)
        shot = 0
        while shot < count and rank:
            counter = (start + shot) * (sources + 2)
            word = random_word(seed, counter)
            block = word >> (64 - BLOCK_BITS) & (len(cells) - 1)
            cell = row_at(cells, block)
            block ^= (block ^ cell[1]) & -np.int64(word & _FRACTION >= cell[0])
            index = 0
            if inner:
                row = row_at(running, block)
                target = (random_word(seed, counter + 1) & _FRACTION) * 2.0**-53 * row[size - 1]
                step = size >> 1
                while step:
                    index += step & -np.int64(row[index + step - 1] <= target)
                    step >>= 1
            keys[shot] = keys[shot] << rank | block << inner | index
            shot = next_word(shot)
        for word in range(words):
            packed = row_at(work, sources + word)
            for digit in range(digits):
                row_sums, keys = (
                    row_at(sums, word * digits + digit),
                    row_at(work, digit * width >> 6),
                )
                shift, kept, mask = (digit * width & 63, -np.int64(digit > 0), sums.shape[1] - 1)
                shot = 0
                while shot < count:
                    packed[shot] = packed[shot] & kept ^ row_sums[keys[shot] >> shift & mask]
                    shot = next_word(shot)
        _unpack(work[sources:], out, start, start + count, hi)


@lean
def _unpack(packed: np.ndarray, out: np.ndarray, lo: int, hi: int, end: int) -> None:
    """out[lo:hi] ← the columns of `packed`. Stores spill into later rows, up to `end`."""
    qubits, words = out.shape[1], len(packed)
    for shot in range(lo, hi):
        row, position = row_at(out, shot), 0
        if (end - shot) * qubits >= 64 * words:
            while position < words:
                _store_bits(row, 64 * position, row_at(packed, position)[shot - lo])
                position = next_word(position)
        else:
            while position < qubits:
                row[position] = row_at(packed, position >> 6)[shot - lo] >> (position & 63) & 1
                position = next_word(position)
