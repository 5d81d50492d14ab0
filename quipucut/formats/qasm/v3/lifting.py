"""OpenQASM 3's operators and casts, extended to values that depend on a measurement."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from quipucut.circuit import formulas
from quipucut.circuit.formulas import Application, Unknown
from quipucut.formats.qasm.v3 import operators
from quipucut.formats.qasm.v3.control import Control
from quipucut.formats.qasm.v3.values import Bits, Type, as_one_value, cast, is_unknown
from quipucut.text.source import SourceError

Locate = Callable[[SourceError], SourceError]

_BIT_BY_BIT = {"&": operator.and_, "|": operator.or_, "^": operator.xor}


def _on_line(line: int, locate: Locate, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (ValueError, ArithmeticError) as error:
        raise locate(SourceError(error, line)) from None


def _bit_at(bits: Bits, place: int) -> Any:
    return bits.items[place].value


class Lifter:
    """Registers are treated bit by bit where they can be, so that each bit depends on few others.

    Args:
        line: Gives the line being read, to report an error that shows only when a shot is run.
    """

    def __init__(self, control: Control, line: Callable[[], int], locate: Locate) -> None:
        self._control, self._line, self._locate = control, line, locate

    def apply(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if not any(map(is_unknown, arguments)):
            return function(*arguments)
        result = formulas.apply(function, *map(as_one_value, arguments))
        if not isinstance(result, Application):
            return result
        if result.fails:
            # The outcomes for which the operation fails may never occur, so it is not refused here.
            return function(*map(self._control.known, arguments))
        return Application(
            partial(_on_line, self._line(), self._locate, function), result.arguments
        )

    def cast(self, value: Any, kind: Type, convert: Callable[[Any, Type], Any] = cast) -> Any:
        if kind.shape and isinstance(value, list) and len(value) == kind.shape[0]:
            inner = Type(kind.name, kind.width, kind.shape[1:])
            return [self.cast(item, inner) for item in value]
        if kind.name != "bit":
            return self.apply(convert, value, kind)
        bits = cast(value, kind) if isinstance(value, Bits) else self.apply(convert, value, kind)
        if not isinstance(bits, Unknown):
            return bits
        places = range(1 if kind.width is None else kind.width)
        return Bits.holding(
            kind.width is None, *(formulas.apply(_bit_at, bits, at) for at in places)
        )

    def unary(self, sign: str, value: Any) -> Any:
        if sign == "~" and isinstance(value, Bits):
            flipped = (formulas.apply(operator.xor, one, 1) for one in value.values)
            return Bits.holding(value.single, *flipped)
        return self.apply(operators.unary, sign, value)

    def binary(self, sign: str, left: Any, right: Any, warn: Callable[[], None]) -> Any:
        if not (is_unknown(left) or is_unknown(right)):
            return operators.binary(sign, left, right, warn)
        if sign in _BIT_BY_BIT and not isinstance(left, Bits):
            left, right = right, left
        if isinstance(left, Bits):
            values, width = left.values, len(left.items)
            if sign in _BIT_BY_BIT and type(right) in (int, bool) and operators.fits(right, width):
                right = Bits.of(right, width)
            if sign in _BIT_BY_BIT and isinstance(right, Bits) and len(right.items) == width:
                combine = partial(formulas.apply, _BIT_BY_BIT[sign])
                return Bits.holding(left.single, *map(combine, values, right.values))
            if sign in ("<<", ">>") and isinstance(right, int) and 0 <= right <= width:
                moved = [0] * right + values if sign == "<<" else values[right:] + [0] * right
                return Bits.holding(left.single, *moved[:width])
        return self.apply(operators.binary, sign, left, right, warn)
