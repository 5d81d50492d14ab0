"""Bit counts and wrapping products for kernels.

Bit rows are int64 words throughout, because numba turns a mix of uint64 and int64 into a float.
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
    """word·factor + addend, modulo 2^64.

    numba tells LLVM that int64 never overflows, so with `*` a product may lose its highest bit.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.add(builder.mul(values[0], values[1]), values[2])

    return types.int64(types.int64, types.int64, types.int64), generate
