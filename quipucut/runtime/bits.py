"""Single-instruction bit counts for kernels, and a hint for their branches.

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
def rarely(typer: Any, condition: Any) -> Any:
    """The condition, with a hint to keep what depends on it out of the usual path."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = ir.IntType(1)
        shape = ir.FunctionType(flag, [flag, flag])
        expect = builder.module.declare_intrinsic("llvm.expect.i1", fnty=shape)
        return builder.call(expect, [arguments[0], flag(0)])

    return types.boolean(types.boolean), generate
