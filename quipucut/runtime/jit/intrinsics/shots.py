"""Vector instructions for drawing shots and for unpacking their bits."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from quipucut.runtime.jit.intrinsics.rows import RowType, elements_at


@intrinsic
def descend(typer: Any, packed: Any, tops: Any, words: Any, at: Any, shift: Any, bit: Any) -> Any:
    """Decide one more bit of 64 shots, each at its own node of a tree of conditional probabilities.

    For the 64 positions from `at`, `tops` has the leading byte of the node's threshold, and the
    shot's random byte is at bit `shift` of `words`. Where the random byte is greater, `bit` is
    flipped in `packed`. Returns a mask of the ties, one in 256, which the caller settles with more
    random bits. From a loop, LLVM makes that mask in many more steps.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(row: Any, lane: Any) -> Any:
            first = elements_at(context, builder, row, at, 64)
            return builder.bitcast(first, ir.VectorType(lane, 64).as_pointer())

        def repeated(value: Any) -> Any:
            one = builder.insert_element(ir.VectorType(value.type, 64)(None), value, half(0))
            return builder.shuffle_vector(one, one, ir.VectorType(half, 64)(None))

        (packed, tops, words, at, shift, bit), half, whole = values, ir.IntType(32), ir.IntType(64)
        shots, top = (builder.load(address(row, half), align=4) for row in (packed, tops))
        moved = builder.lshr(builder.load(address(words, whole), align=8), repeated(shift))
        byte = builder.and_(builder.trunc(moved, top.type), repeated(half(255)))
        flipped = builder.xor(shots, repeated(builder.trunc(bit, half)))
        past = builder.icmp_unsigned("<", top, byte)
        builder.store(builder.select(past, flipped, shots), address(packed, half), align=4)
        return builder.bitcast(builder.icmp_unsigned("==", top, byte), whole)

    halves, word = RowType(types.uint32), types.int64
    return word(halves, halves, RowType(word), word, word, word), generate


def _bit_store(count: int) -> Any:
    def store_bits(typer: Any, row: Any, offset: Any, word: Any) -> Any:
        """row[offset + i] ← bit i of the word, for the lowest `count` bits in one vector store."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            low = builder.trunc(values[2], ir.IntType(count))
            bits = builder.bitcast(low, ir.VectorType(ir.IntType(1), count))
            spread = builder.zext(bits, ir.VectorType(ir.IntType(8), count))
            address = elements_at(context, builder, values[0], values[1], count)
            builder.store(spread, builder.bitcast(address, spread.type.as_pointer()), align=1)
            return context.get_dummy_value()

        return types.void(row, types.int64, types.int64), generate

    return intrinsic(store_bits)


store_16_bits, store_64_bits = _bit_store(16), _bit_store(64)
