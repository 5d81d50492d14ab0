"""Rows of a matrix, held by their address.

numba passes a matrix as nine values, and tests the sign of every index. A row is indexed through a
single pointer, so code on rows runs and compiles several times faster. Like a view, a row holds a
counted reference to its array, which therefore cannot be freed first. Counting takes atomic
operations, so a hot loop that takes rows belongs in a `nonallocating` kernel, where the caller
holds the arrays.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model

Row = Any
"""What `row_at` returns. Its indices are never negative, and may run on into the following rows."""


class RowType(types.CPointer):
    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype)
        self.name = f"quipucut.Row({dtype})"


@register_model(RowType)
class _RowModel(models.StructModel):
    """`room` counts the elements up to the array's end. Only bounds checks read it."""

    def __init__(self, manager: Any, row_type: Any) -> None:
        members = [
            ("data", types.CPointer(row_type.dtype)),
            ("room", types.intp),
            ("meminfo", types.MemInfoPointer(row_type.dtype)),
        ]
        super().__init__(manager, row_type, members)


@intrinsic
def row_at(typer: Any, rows: Any, index: Any) -> Any:
    """rows[index] in a C-contiguous matrix."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        matrix = context.make_array(signature.args[0])(context, builder, values[0])
        start = builder.mul(values[1], builder.extract_value(matrix.shape, 1))
        room = start.type(0)
        if context.enable_boundscheck:
            inside = builder.icmp_unsigned("<", start, matrix.nitems)
            room = builder.select(inside, builder.sub(matrix.nitems, start), room)
        members = builder.gep(matrix.data, [start]), room, matrix.meminfo
        row = cgutils.make_anonymous_struct(builder, members)
        if context.enable_nrt:
            context.nrt.incref(builder, signature.return_type, row)
        return row

    if isinstance(rows, types.Array) and rows.ndim == 2 and rows.is_c_contig:
        return RowType(rows.dtype)(rows, types.int64), generate
    return None


def elements_at(context: Any, builder: Any, row: Any, index: Any, count: int) -> Any:
    """Write the code for the address of row[index : index + count], and for its bounds check."""
    if context.enable_boundscheck:
        starts = builder.sub(builder.extract_value(row, 1), index.type(count - 1))
        cgutils.do_boundscheck(context, builder, index, starts)
    return builder.gep(builder.extract_value(row, 0), [index])


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return elements_at(context, builder, values[0], index, 1)


@lower_builtin(operator.getitem, RowType, types.Integer)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values))


@lower_builtin(operator.setitem, RowType, types.Integer, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> None:
    builder.store(values[2], _address(context, builder, signature, values))


@intrinsic
def next_word(typer: Any, word: Any) -> Any:
    """word + 1, hidden from the optimiser so that it neither vectorises nor unrolls the loop.

    Most rows have a word or two, and setting up a vector loop costs more than they do.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        following = builder.add(values[0], kind(1))
        return builder.asm(ir.FunctionType(kind, [kind]), "", "=r,0", [following], False)

    return types.int64(types.int64), generate
