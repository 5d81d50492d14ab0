"""The scanner, compiled."""

from collections.abc import Callable
from inspect import getmembers, isfunction
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from quipucut.circuit import angles
from quipucut.circuit.tape import rotation_turns
from quipucut.formats.scan import scanner, statements, tokens
from quipucut.formats.scan.layout import Array
from quipucut.runtime.jit.decorators import nonallocating, pipeline

# Every float must round as Python's does, so here not even a multiply and an add may fuse.
_OPTIONS = {"fastmath": False, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_INLINED = (tokens.gap, tokens.integer, statements.find_register, statements.index)
"""Called for every gate, and too long for LLVM to inline unasked."""


@intrinsic
def _pointers(typing: Any, arrays: Any) -> Any:
    """To the first item of each. An array is passed as seven words, and indexed with a test."""
    result = types.BaseTuple.from_types([types.CPointer(array.dtype) for array in arrays])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(arrays, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        starts = [context.make_array(kind)(context, builder, value).data for kind, value in given]
        return context.make_tuple(builder, result, starts)

    return result(arrays), generate


@intrinsic
def _strtod(typing: Any, data: Any, start: Any, stop: Any) -> Any:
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


def _decimal(data: bytes, start: int, stop: int) -> float:
    return _strtod(data, start, stop)


def _compile_as(function: Callable[..., Any], version: Callable[..., Any]) -> None:
    """Let compiled code call a plain function, and run `version` for it."""
    options = {**_OPTIONS, "forceinline": function in _INLINED, "pipeline_class": pipeline}
    overload(function, jit_options=options, strict=False)(lambda *arguments: version)


_VERSIONS: dict[Callable[..., Any], Callable[..., Any]] = {
    **{
        function: function
        for module in (tokens, statements, scanner)
        for _, function in getmembers(module, isfunction)
    },
    rotation_turns: rotation_turns,
    angles.half_turns: angles.finite_half_turns,
    tokens.decimal: _decimal,
}
for _function, _version in _VERSIONS.items():
    _compile_as(_function, _version)


@nonallocating
def scan(data: bytes, dialect: int, start: int, arrays: tuple[Array, ...]) -> int:
    text, end, room = _pointers((data,))[0], len(data) - 1, len(arrays[-1])
    return scanner.scan(text, dialect, start, end, room, *_pointers(arrays))
