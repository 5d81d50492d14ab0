"""The values of an OpenQASM 3 program, and its casts between types.

Booleans, floats, complex numbers and integers of no stated width are Python's. Arrays are lists.
A value that depends on a measurement is an `Unknown`, and the functions here take only known ones.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from quipucut.circuit.formulas import Unknown, apply
from quipucut.errors import InputError

MAX_WIDTH = 1024
"""The most bits that an integer or an angle may have."""
_FULL_TURN = Fraction(math.tau)


class Word(int):
    """An `int[width]` or `uint[width]`. What does not fit is cut off."""

    width: int
    signed: bool

    def __new__(cls, value: int, width: int, signed: bool) -> Self:
        offset = (1 << width - 1) * signed
        word = super().__new__(cls, (value + offset) % (1 << width) - offset)
        word.width, word.signed = width, signed
        return word

    def __getnewargs__(self) -> tuple[Any, ...]:
        return int(self), self.width, self.signed


class RoundedQuotient(int):
    """An integer that came from a division with a remainder. Used as a real, it calls `warn`.

    `exact` is the same integer, which may be a `Word`, without the warning.
    """

    exact: int
    warn: Callable[[], None]

    def __new__(cls, value: int, warn: Callable[[], None]) -> Self:
        rounded = super().__new__(cls, value)
        rounded.exact, rounded.warn = value, warn
        return rounded

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.exact, self.warn


@dataclass(frozen=True, slots=True)
class Angle:
    """A fraction of a full turn, in [0, 1). With a width, it is a multiple of 2^-width."""

    turns: Fraction
    width: int | None

    @classmethod
    def nearest(cls, turns: Fraction, width: int | None) -> Self:
        if width is not None:
            turns = Fraction(round(turns * (1 << width)), 1 << width)
        return cls(turns % 1, width)


@dataclass(frozen=True, slots=True)
class Duration:
    """Exact, so that 1us / 1ns is 1000. The length is None where only a scheduler knows it."""

    length: Fraction | None = None
    unit: str = "s"
    """Seconds, or the device's time step `dt`."""


@dataclass(slots=True, eq=False)
class Storage:
    """Holds a variable's value, or one classical bit, which slices and aliases share."""

    value: Any = 0


@dataclass(frozen=True, slots=True, eq=False)
class Bits:
    """A register, lowest bit first, or a `single` bit."""

    items: Sequence[Storage]
    single: bool = False
    from_measure: bool = False
    """Whether these are the results of a `measure`, and not yet stored in a variable."""

    @classmethod
    def of(cls, number: int, width: int, single: bool = False) -> Self:
        return cls([Storage(number >> place & 1) for place in range(width)], single)

    @classmethod
    def holding(cls, single: bool, *values: Any) -> Self:
        return cls(list(map(Storage, values)), single)

    @property
    def values(self) -> list[Any]:
        return [cell.value for cell in self.items]

    def number(self) -> Word:
        digits = "".join(str(cell.value) for cell in reversed(self.items))
        return Word(int("0" + digits, 2), max(len(digits), 1), False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bits) and self.values == other.values


def is_unknown(value: Any) -> bool:
    if type(value) is Bits:
        return any(type(cell.value) is not int for cell in value.items)
    return isinstance(value, Unknown)


def as_one_value(value: Any) -> Any:
    """Bits as they are now, which are one unknown value if any of them is unknown."""
    return apply(Bits.holding, value.single, *value.values) if type(value) is Bits else value


@dataclass(frozen=True, slots=True)
class QubitRegister:
    """A register, or a `single` qubit."""

    items: Sequence[int]
    single: bool = False


@dataclass(frozen=True, slots=True)
class Type:
    """A classical type such as `uint[8]`, or with a `shape` an array of it."""

    name: str
    width: int | None = None
    shape: tuple[int, ...] = ()


_KINDS = (
    (bool, "a Boolean"),
    (int, "an integer"),
    (float, "a float"),
    (complex, "a complex number"),
    (Angle, "an angle"),
    (Duration, "a duration"),
    (Bits, "bits"),
    (QubitRegister, "qubits"),
    (list, "an array"),
    (Unknown, "a value that depends on a measurement"),
)


def kind_of(value: Any) -> str:
    return next((words for kind, words in _KINDS if isinstance(value, kind)), "nothing")


def as_integer(value: Any) -> int:
    if isinstance(value, Bits):
        return value.number()
    if not isinstance(value, int):
        raise InputError(f"expected an integer, not {kind_of(value)}")
    return value


def as_real(value: Any) -> float:
    if isinstance(value, RoundedQuotient):
        value.warn()
    if isinstance(value, Angle):
        return float(value.turns * _FULL_TURN)
    if isinstance(value, Bits):
        value = value.number()
    if not isinstance(value, int | float):
        raise InputError(f"expected a real number, not {kind_of(value)}")
    return float(value)


def as_boolean(value: Any) -> bool:
    return bool(as_real(value) if isinstance(value, float | Angle) else as_integer(value))


def bit_pattern(value: Any) -> Word:
    """The bits of a register, or of an integer or angle with a width, as an unsigned integer."""
    if isinstance(value, Bits):
        return value.number()
    if isinstance(value, Word):
        return Word(value, value.width, False)
    if isinstance(value, Angle) and value.width:
        return Word(int(value.turns * (1 << value.width)), value.width, False)
    raise InputError(f"only a type with a width, such as uint[8], has bits, not {kind_of(value)}")


def with_pattern(value: Any, pattern: int) -> Any:
    """The value of the same type as `value` that has these bits."""
    if isinstance(value, Bits):
        return Bits.of(pattern, len(value.items), value.single)
    if isinstance(value, Word):
        return Word(pattern, value.width, value.signed)
    return Angle.nearest(Fraction(pattern, 1 << value.width), value.width)


def _finite(value: Any) -> float:
    if not math.isfinite(real := as_real(value)):
        raise InputError(f"the number {real} is not finite")
    return real


def _to_integer(value: Any, kind: Type) -> int:
    whole = int(_finite(value) if isinstance(value, float) else as_integer(value))
    if kind.width is not None:
        return Word(whole, kind.width, kind.name == "int")
    if whole < 0 and kind.name == "uint":
        raise InputError(f"a uint without a width cannot hold {whole}")
    return whole


def _to_angle(value: Any, width: int | None) -> Angle:
    if isinstance(value, Bits):
        return Angle.nearest(Fraction(int(value.number()), 1 << len(value.items)), width)
    if isinstance(value, Angle):
        return Angle.nearest(value.turns, width)
    return Angle.nearest(Fraction(_finite(value)) / _FULL_TURN, width)


def _to_bits(value: Any, width: int | None) -> Bits:
    count = 1 if width is None else width
    if isinstance(value, Angle):
        value = Bits.of(pattern := bit_pattern(value), pattern.width)
    if not isinstance(value, Bits):
        # The lower limit is that of ~n, which Qiskit writes without a width.
        if not -(1 << count) <= as_integer(value) < 1 << count:
            raise InputError(f"{value} does not fit in {count} bits")
        return Bits.of(value, count, width is None)
    if value.from_measure and len(value.items) == 1:
        # As in Qiskit, measuring one qubit into a register fills all of it.
        return Bits.holding(width is None, *value.values * count)
    if value.single and count:
        # A bit is cast as a Boolean is: it becomes the lowest bit.
        return Bits.holding(width is None, *value.values, *[0] * (count - 1))
    if len(value.items) != count:
        raise InputError(f"the sizes differ: {len(value.items)} bits cannot be stored in {count}")
    return Bits.holding(width is None, *value.values)


def cast(value: Any, kind: Type) -> Any:
    """A copy of a value, in another type. Every float is a double, whatever its stated width.

    >>> cast(-2.7, Type("int")), cast(19, Type("uint", 4)), cast(-math.pi / 2, Type("angle", 4))
    (-2, 3, Angle(turns=Fraction(3, 4), width=4))
    """
    if kind.shape:
        if not isinstance(value, list) or len(value) != kind.shape[0]:
            raise InputError(f"expected an array of {kind.shape[0]} values")
        return [cast(item, Type(kind.name, kind.width, kind.shape[1:])) for item in value]
    match kind.name:
        case "int" | "uint":
            return _to_integer(value, kind)
        case "float":
            return as_real(value)
        case "complex":
            return value if isinstance(value, complex) else complex(as_real(value))
        case "bool":
            return as_boolean(value)
        case "angle":
            return _to_angle(value, kind.width)
        case "bit":
            return _to_bits(value, kind.width)
    if not isinstance(value, Duration):
        raise InputError(f"expected a duration such as 100ns, not {kind_of(value)}")
    return value


def promote(value: Any, kind: Type) -> Any:
    """The implicit cast of a constant or a loop's variable, which refuses to drop a fraction."""
    if isinstance(value, float) and kind.name in ("int", "uint") and not value.is_integer():
        raise InputError(f"expected an integer, not {value}; int(...) drops the fraction")
    return cast(value, kind)


def unset(kind: Type) -> Any:
    """What a variable holds when it is declared without a value."""
    if kind.shape:
        return [unset(Type(kind.name, kind.width, kind.shape[1:])) for _ in range(kind.shape[0])]
    if kind.name == "bit":
        count = 1 if kind.width is None else kind.width
        return Bits([Storage() for _ in range(count)], kind.width is None)
    return Duration() if kind.name == "stretch" else None
