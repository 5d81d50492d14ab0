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
from quipucut.runtime.jit import lean

# Every float must round as Python's does, so here not even a multiply and an add may fuse.
_OPTIONS = {"fastmath": False, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


@intrinsic
def _strtod(typing: Any, data: Any, start: Any, stop: Any) -> Any:
    """C's strtod rounds correctly, as Python does. NaN if it does not end at `stop`.

    That happens in a locale with a decimal comma, where the full reader then takes over.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        text = context.make_array(signature.args[0])(context, builder, arguments[0]).data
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
    overload(function, jit_options=_OPTIONS, strict=False)(lambda *arguments: version)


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


@lean
def scan(data: bytes, dialect: int, arrays: tuple[Array, ...]) -> int:
    return scanner.scan(data, dialect, *arrays)
