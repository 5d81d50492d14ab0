"""OpenQASM 3's operators and built-in functions."""

import cmath
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from quipucut.errors import InputError
from quipucut.formats.qasm.v3.values import (
    MAX_WIDTH,
    Angle,
    Bits,
    Duration,
    RoundedQuotient,
    Word,
    as_boolean,
    as_integer,
    as_real,
    bit_pattern,
    kind_of,
    with_pattern,
)

# C promotes every narrower integer to a signed one before any arithmetic.
_C_INT_WIDTH = 32

_Operators = dict[str, Callable[[Any, Any], Any]]
_ARITHMETIC: _Operators = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": operator.pow,
}
_COMPARISONS: _Operators = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_BITWISE: _Operators = {
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
}


def _check_width(bits: int) -> None:
    if bits > MAX_WIDTH:
        raise InputError("an integer is too large")


def _has_width(value: Any) -> bool:
    return isinstance(value, Bits | Word | Angle)


def fits(value: Any, width: int, signed: bool = False) -> bool:
    """Whether an integer of no width can stand for so many bits, as ~1 can for any number."""
    return isinstance(value, int) and -(1 << width) <= value << signed < 1 << width


def _widest(values: list[Any]) -> Any:
    """As in C, of two types of one width the unsigned one wins."""
    return max(values, key=lambda one: (bit_pattern(one).width, not getattr(one, "signed", False)))


def _bitwise(sign: str, left: Any, right: Any) -> Any:
    """The result has the type of the widest operand. A shift keeps that of its left one."""
    if sign == "^" and float in (type(left), type(right)):
        raise InputError("^ is exclusive or in OpenQASM 3; a power is **")
    left, right = (getattr(one, "exact", one) for one in (left, right))
    numbers = [bit_pattern(x) if isinstance(x, Angle) else as_integer(x) for x in (left, right)]
    typed = [left] if sign in ("<<", ">>") else [left, right]
    model = _widest(sized) if (sized := list(filter(_has_width, typed))) else None
    width = 0 if model is None else bit_pattern(model).width
    if sign in ("<<", ">>"):
        if numbers[1] < 0:
            raise InputError("a shift cannot be negative")
        if width:
            numbers[1] = min(numbers[1], width)
        elif sign == "<<":
            _check_width(numbers[1])
    result = _BITWISE[sign](*numbers)
    signed = getattr(model, "signed", False)
    if width and all(_has_width(one) or fits(one, width, signed) for one in typed):
        return with_pattern(model, result)
    _check_width(result.bit_length())
    return result


def _common_type(operands: list[int]) -> Word | None:
    """A value of the type in which C would do the arithmetic, or None for an unbounded integer."""
    operands = [getattr(one, "exact", one) for one in operands]
    sized = [one for one in operands if isinstance(one, Word) and one.width >= _C_INT_WIDTH]
    if not sized:
        return None
    model: Word = _widest(sized)
    return model if all(fits(one, model.width) for one in operands) else None


def _on_integers(sign: str, left: int, right: int, warn: Callable[[], None]) -> int | float:
    """Unsigned arithmetic wraps around. Signed overflow, which C leaves open, keeps every digit."""
    if sign == "**" and right < 0:
        return math.pow(as_real(left), as_real(right))
    rounded = [one.warn for one in (left, right) if isinstance(one, RoundedQuotient)]
    model = _common_type([left] if sign == "**" else [left, right])
    modulus = 1 << model.width if model is not None and not model.signed else 0
    if modulus and sign != "**":
        left, right = left % modulus, right % modulus
    if sign in _COMPARISONS:
        return bool(_COMPARISONS[sign](left, right))
    if sign == "**" and modulus:
        result = pow(left, right, modulus)
    else:
        _check_width((left.bit_length() - 1) * right if sign == "**" else 0)
        result = left // right if sign == "/" else _ARITHMETIC[sign](left, right)
    if model is not None and (modulus or fits(result, model.width, signed=True)):
        result = with_pattern(model, result)
    _check_width(result.bit_length())
    if sign == "/" and left % right:
        return RoundedQuotient(result, warn)
    return RoundedQuotient(result, rounded[0]) if rounded and sign != "%" else result


def _on_angles(sign: str, left: Any, right: Any) -> Angle | int | None:
    """Arithmetic modulo a full turn, or None where the angle acts as a float in radians."""
    if isinstance(left, Angle) and isinstance(right, Angle):
        width = max(left.width, right.width) if left.width and right.width else None
        if sign in ("+", "-"):
            return Angle.nearest(_ARITHMETIC[sign](left.turns, right.turns), width)
        if sign != "/":
            return None
        ratio = left.turns // right.turns
        return Word(ratio, width, False) if width else ratio
    angle, factor = (left, right) if isinstance(left, Angle) else (right, left)
    if not isinstance(factor, int) or not (sign == "*" or (sign == "/" and angle is left)):
        return None
    if isinstance(factor, RoundedQuotient):
        factor.warn()
    if sign == "/" and angle.width:
        quotient: Angle = with_pattern(angle, bit_pattern(angle) // factor)
        return quotient
    return Angle.nearest(_ARITHMETIC[sign](angle.turns, Fraction(int(factor))), angle.width)


def _scaled_duration(sign: str, duration: Duration, factor: Any) -> Duration:
    # A factor is read as the decimal that was written, so that 0.1 * 10ns is 1ns.
    exact = Fraction(repr(as_real(factor)))
    if sign == "/" and not exact:
        raise InputError("division by zero")
    length = None if duration.length is None else _ARITHMETIC[sign](duration.length, exact)
    return Duration(length, duration.unit)


def _on_durations(sign: str, left: Any, right: Any) -> Any:
    if not (isinstance(left, Duration) and isinstance(right, Duration)):
        duration, factor = (left, right) if isinstance(left, Duration) else (right, left)
        if sign == "*" or (sign == "/" and duration is left):
            return _scaled_duration(sign, duration, factor)
    elif sign in ("+", "-", "/") or sign in _COMPARISONS:
        units = {one.unit for one in (left, right) if one.length} or {"s"}
        known = len(units) == 1 and None not in (left.length, right.length)
        if sign in ("+", "-"):
            length = _ARITHMETIC[sign](left.length, right.length) if known else None
            return Duration(length, min(units))
        if not known:
            raise InputError("the length of a stretch, a gate or dt depends on the device")
        if sign in _COMPARISONS:
            return _COMPARISONS[sign](left.length, right.length)
        if not right.length:
            raise InputError("division by zero")
        return float(_ARITHMETIC[sign](left.length, right.length))
    raise InputError(f"{sign} does not apply to {kind_of(left)} and {kind_of(right)}")


def binary(sign: str, left: Any, right: Any, warn: Callable[[], None] = lambda: None) -> Any:
    """`left sign right`. `warn` is called if an integer quotient is rounded, then used as a real.

    >>> binary("/", 7, 2), binary("/", 7.0, 2), binary("<<", Word(9, 4, False), 1)
    (3, 3.5, 2)
    """
    if sign in _BITWISE:
        return _bitwise(sign, left, right)
    if isinstance(left, Duration) or isinstance(right, Duration):
        return _on_durations(sign, left, right)
    left, right = (x.number() if isinstance(x, Bits) else x for x in (left, right))
    if sign in ("/", "%") and not isinstance(right, complex) and not as_boolean(right):
        raise InputError("division by zero")
    if isinstance(left, int) and isinstance(right, int):
        return _on_integers(sign, left, right, warn)
    has_angle = isinstance(left, Angle) or isinstance(right, Angle)
    if has_angle and (result := _on_angles(sign, left, right)) is not None:
        return result
    left, right = (x if isinstance(x, complex) else as_real(x) for x in (left, right))
    if complex in (type(left), type(right)) and sign in ("%", "<", "<=", ">", ">="):
        raise InputError(f"{sign} does not apply to a complex number")
    return (_ARITHMETIC.get(sign) or _COMPARISONS[sign])(left, right)


def unary(sign: str, value: Any) -> Any:
    if sign == "!":
        return not as_boolean(value)
    if sign == "-":
        return -value if isinstance(value, float | complex) else binary("*", -1, value)
    if isinstance(value, bool):
        return not value
    value = getattr(value, "exact", value)
    return with_pattern(value, ~bit_pattern(value)) if _has_width(value) else ~as_integer(value)


def _rotate_left(value: Any, distance: Any) -> Any:
    pattern = bit_pattern(value)
    places = as_integer(distance) % pattern.width
    return with_pattern(value, pattern << places | pattern >> pattern.width - places)


def _count_ones(value: Any) -> int:
    return (bit_pattern(value) if _has_width(value) else as_integer(value)).bit_count()


def _analytic(name: str) -> Callable[[Any], Any]:
    def function(value: Any) -> Any:
        if isinstance(value, complex):
            return getattr(cmath, name)(value)
        try:
            return getattr(math, name)(as_real(value))
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{name} is not defined at {as_real(value)}") from None

    return function


def _rounding(function: Callable[[float], int]) -> Callable[[Any], float]:
    # floor(n / 2) is meant to round, so only the ceiling of a rounded quotient is a surprise.
    def rounded(value: Any) -> float:
        meant = function is math.floor and isinstance(value, int)
        return float(value if meant else function(as_real(value)))

    return rounded


FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, _analytic(name)) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{f"arc{name}": (1, _analytic(f"a{name}")) for name in ("sin", "cos", "tan")},
    # OpenQASM 2's and Qiskit's spellings.
    **{f"a{name}": (1, _analytic(f"a{name}")) for name in ("sin", "cos", "tan")},
    "ln": (1, _analytic("log")),
    "floor": (1, _rounding(math.floor)),
    "ceiling": (1, _rounding(math.ceil)),
    "mod": (2, lambda left, right: binary("%", left, right)),
    "popcount": (1, _count_ones),
    "rotl": (2, _rotate_left),
    "rotr": (2, lambda value, distance: _rotate_left(value, -as_integer(distance))),
    "real": (1, lambda value: value.real if isinstance(value, complex) else as_real(value)),
    "imag": (1, lambda value: value.imag if isinstance(value, complex) else 0 * as_real(value)),
}
"""The number of arguments, and the function."""
