"""The scanner, compiled."""

from collections.abc import Callable
from inspect import getmembers, isfunction
from typing import Any

from quipucut.circuit import angles
from quipucut.circuit.tape import rotation_turns
from quipucut.formats.scan import scanner, statements, tokens
from quipucut.formats.scan.layout import Array
from quipucut.runtime.jit.decorators import compile_as, nonallocating
from quipucut.runtime.jit.intrinsics.text import pointers, strtod

_INLINED = (tokens.gap, tokens.integer, statements.find_register, statements.index)
"""Called for every gate, and too long for LLVM to inline unasked."""


def _decimal(data: bytes, start: int, stop: int) -> float:
    return strtod(data, start, stop)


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
    compile_as(_function, _version, inline=_function in _INLINED)


@nonallocating
def scan(data: bytes, dialect: int, start: int, arrays: tuple[Array, ...]) -> int:
    text, end, room = pointers((data,))[0], len(data) - 1, len(arrays[-1])
    return scanner.scan(text, dialect, start, end, room, *pointers(arrays))
