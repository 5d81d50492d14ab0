"""A numba value holding four complex numbers, for loops that LLVM cannot vectorise unaided.

A quad is the LLVM vector <8 x double>, real and imaginary parts alternating as in memory. LLVM
maps it to one AVX-512 register, two AVX2 registers or four NEON ones.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

_VECTOR = ir.VectorType(ir.DoubleType(), 8)
_INDEX = ir.IntType(32)


class _QuadType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="quipucut.Quad")


@register_model(_QuadType)
class _QuadModel(models.PrimitiveModel):
    def __init__(self, manager: Any, quad_type: Any) -> None:
        super().__init__(manager, quad_type, _VECTOR)


QUAD = _QuadType()


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, 8), lanes))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _check_bounds(context: Any, builder: Any, signature: Any, values: Any) -> None:
    """With numba's bounds checks on, all four entries from the index must be in the table."""
    if context.enable_boundscheck:
        size = context.make_array(signature.args[0])(context, builder, values[0]).nitems
        cgutils.do_boundscheck(context, builder, values[1], builder.sub(size, size.type(3)))


def _is_table(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.complex128 and array.is_c_contig


@intrinsic
def load(typer: Any, table: Any, index: Any) -> Any:
    """table[index : index + 4]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _check_bounds(context, builder, signature, values)
        address = _address(context, builder, signature.args[0], *values)
        return builder.load(address, align=8, typ=_VECTOR)

    return (QUAD(table, types.int64), generate) if _is_table(table) else None


@intrinsic
def store(typer: Any, table: Any, index: Any, quad: Any) -> Any:
    """table[index : index + 4] = quad."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _check_bounds(context, builder, signature, values)
        builder.store(
            values[2], _address(context, builder, signature.args[0], *values[:2]), align=8
        )
        return context.get_dummy_value()

    return (types.void(table, types.int64, QUAD), generate) if _is_table(table) else None


@intrinsic
def prefetch(typer: Any, table: Any, index: Any) -> Any:
    """Start fetching table[index]. An index outside the table is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args[0], *values)
        shape = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=shape)
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])
        return context.get_dummy_value()

    return (types.void(table, types.int64), generate) if _is_table(table) else None


@intrinsic
def repeat(typer: Any, real: Any, imag: Any) -> Any:
    """Four copies of real + i·imag."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for lane, value in enumerate(values):
            vector = builder.insert_element(vector, value, _INDEX(lane))
        return _shuffle(builder, vector, [0, 1] * 4)

    return QUAD(types.float64, types.float64), generate


@intrinsic
def lane_signs(typer: Any, z: Any) -> Any:
    """(-1)^|z & lane| in both parts of each of the four entries."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def signs(mask: int) -> Any:
            return ir.Constant(_VECTOR, [(-1.0) ** (i // 2 & mask).bit_count() for i in range(8)])

        low, high = _low_bits(builder, values[0])
        return builder.select(
            high, builder.select(low, signs(3), signs(2)), builder.select(low, signs(1), signs(0))
        )

    return QUAD(types.int64), generate


def _low_bits(builder: Any, word: Any) -> list[Any]:
    return [builder.trunc(builder.lshr(word, word.type(bit)), ir.IntType(1)) for bit in (0, 1)]


@intrinsic
def xor_lanes(typer: Any, quad: Any, x: Any) -> Any:
    """Entry i of the result is entry i ^ (x & 3)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for step, chosen in zip((2, 4), _low_bits(builder, values[1]), strict=True):
            moved = _shuffle(builder, vector, [lane ^ step for lane in range(8)])
            vector = builder.select(chosen, moved, vector)
        return vector

    return QUAD(QUAD, types.int64), generate


@intrinsic
def swap_parts(typer: Any, quad: Any) -> Any:
    """Exchange each entry's real and imaginary part."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], [lane ^ 1 for lane in range(8)])

    return QUAD(QUAD), generate


def _partwise(instruction: str) -> Any:
    def operation(typer: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=("contract",))

        return QUAD(QUAD, QUAD), generate

    operation.__name__ = operation.__qualname__ = instruction
    return intrinsic(operation)


add = _partwise("fadd")
subtract = _partwise("fsub")
multiply = _partwise("fmul")
"""Part by part, not as complex numbers."""


@intrinsic
def scale(typer: Any, quad: Any, real: Any, imag: Any) -> Any:
    """The product with c, given real = repeat(re c, re c) and imag = repeat(-im c, im c)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        swapped = _shuffle(builder, values[0], [lane ^ 1 for lane in range(8)])
        straight = builder.fmul(values[0], values[1], flags=("contract",))
        crossed = builder.fmul(swapped, values[2], flags=("contract",))
        return builder.fadd(straight, crossed, flags=("contract",))

    return QUAD(QUAD, QUAD, QUAD), generate
