"""What the compiled scanner needs from C: bare pointers, and the reading of decimal numbers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def pointers(typing: Any, arrays: Any) -> Any:
    """The address of the first item of each array, which is cheaper to pass and to index.

    They do not keep the arrays alive, so this is for a kernel's own arguments, where it is
    `nonallocating` and the caller holds them.
    """
    result = types.BaseTuple.from_types([types.CPointer(array.dtype) for array in arrays])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(arrays, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        starts = [context.make_array(kind)(context, builder, value).data for kind, value in given]
        return context.make_tuple(builder, result, starts)

    return result(arrays), generate


@intrinsic
def strtod(typing: Any, data: Any, start: Any, stop: Any) -> Any:
    """C's strtod rounds correctly, as Python does. NaN if it does not end at `stop`.

    That happens in a locale with a decimal comma, where the full reader then takes over.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        text = arguments[0]
        first, last = (builder.gep(text, [offset]) for offset in arguments[1:])
        end = cgutils.alloca_once(builder, text.type)
        kind = ir.FunctionType(ir.DoubleType(), [text.type, end.type])
        value = builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "strtod"), [first, end]
        )
        whole = builder.icmp_unsigned("==", builder.load(end), last)
        return builder.select(whole, value, ir.DoubleType()(float("nan")))

    return types.float64(data, types.intp, types.intp), generate
