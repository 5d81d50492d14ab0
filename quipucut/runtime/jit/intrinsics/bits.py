"""Bit counts, and arithmetic that wraps round modulo 2^64.

Bit rows are int64 words throughout, because numba turns a mix of uint64 and int64 into a float.
numba also tells LLVM that `+`, `-` and `*` never overflow an int64, so they must not be used on a
word whose bit 63 may be set. With `word &= word - 1`, a loop need not stop after that bit.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _count(name: str, *flags: Any) -> Any:
    def typer(context: Any, word: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, name)(arguments[0], *flags)

        return types.int64(types.int64), generate

    typer.__name__ = typer.__qualname__ = name
    return intrinsic(typer)


_DEFINED_AT_ZERO = ir.Constant(ir.IntType(1), 0)

popcount = _count("ctpop")
trailing_zeros = _count("cttz", _DEFINED_AT_ZERO)
leading_zeros = _count("ctlz", _DEFINED_AT_ZERO)


@intrinsic
def multiply_add(typer: Any, word: Any, factor: Any, addend: Any) -> Any:
    """word·factor + addend, modulo 2^64."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.add(builder.mul(values[0], values[1]), values[2])

    return types.int64(types.int64, types.int64, types.int64), generate


@intrinsic
def lowest_bit(typer: Any, word: Any) -> Any:
    """The word with only its lowest set bit left, or 0 if it has none."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.and_(values[0], builder.neg(values[0]))

    return types.int64(types.int64), generate


@intrinsic
def without_lowest_bit(typer: Any, word: Any) -> Any:
    """The word with its lowest set bit cleared, or 0 if it has none."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.and_(values[0], builder.sub(values[0], values[0].type(1)))

    return types.int64(types.int64), generate
