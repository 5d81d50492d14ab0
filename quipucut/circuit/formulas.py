"""Values that depend on classical bits, for readers that turn expressions into conditions.

A value of a few parities is kept as a table, so whatever amounts to a constant or to one parity is
recognised, however it was written and however many bits the parity has.

>>> odd = apply(lambda a, b: (a + b) % 2 == 1, bit(0), bit(3))
>>> condition(apply(lambda a, b: a == b, odd, bit(1)))
Condition(bits=(0, 1, 3), test=Parity(odd=False))
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import xor
from typing import Any

from quipucut.circuit.bitsets import BitSet
from quipucut.circuit.conditions import Condition, Parity, TruthTable, constant
from quipucut.errors import InputError

_MOST_TABULATED = 6
_FAULTS = ValueError, ArithmeticError


@dataclass(frozen=True, slots=True, eq=False)
class Tabulated:
    """`values[n]`, for the number n that the `parities` spell, lowest first.

    Each of them is the parity of a set of classical bits.
    """

    parities: tuple[BitSet, ...]
    values: tuple[Any, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Application:
    """`function(*arguments)`, which has too many cases for a table or `fails` in some of them."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    fails: bool = False


Unknown = Tabulated | Application


def bit(number: int) -> Tabulated:
    return Tabulated((BitSet.of(number),), (0, 1))


def _same(first: Any, second: Any) -> bool:
    return type(first) is type(second) and bool(first == second)


def _reduced(parities: list[BitSet], values: list[Any]) -> Any:
    if len(parities) == 1:
        return values[0] if _same(*values) else Tabulated(tuple(parities), tuple(values))
    for place in reversed(range(len(parities))):
        low = [row for row in range(len(values)) if not row >> place & 1]
        if all(_same(values[row], values[row | 1 << place]) for row in low):
            values = [values[row] for row in low]
            del parities[place]
    if all(_same(value, values[row.bit_count() % 2]) for row, value in enumerate(values)):
        joined = reduce(xor, parities, BitSet())
        return Tabulated((joined,), tuple(values[:2])) if joined else values[0]
    return Tabulated(tuple(parities), tuple(values))


def _entry(value: Any, settings: Mapping[BitSet, int]) -> Any:
    if type(value) is not Tabulated:
        return value
    row = 0
    for parity in reversed(value.parities):
        row = 2 * row + settings[parity]
    return value.values[row]


def apply(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function` of values, any of which may be unknown. It must pickle, and change nothing."""
    tables = [one for one in arguments if type(one) is Tabulated]
    parities = list(dict.fromkeys(parity for table in tables for parity in table.parities))
    if len(parities) > _MOST_TABULATED or Application in map(type, arguments):
        return Application(function, arguments)
    values, faults = [], []
    for row in range(1 << len(parities)):
        settings = {parity: row >> at & 1 for at, parity in enumerate(parities)}
        try:
            values.append(function(*[_entry(one, settings) for one in arguments]))
        except _FAULTS as fault:
            faults.append(fault)
    if not values:
        raise faults[0]
    return Application(function, arguments, fails=True) if faults else _reduced(parities, values)


def either(test: Any, then: Any, otherwise: Any) -> Any:
    """`then` if the test holds, or else `otherwise`. A fault in the one not taken is ignored."""
    return then if test else otherwise


def _spell(*digits: int) -> int:
    return sum(digit << place for place, digit in enumerate(digits))


def _digit(number: int, place: int) -> int:
    return number >> place & 1


def number_of(digits: Iterable[Any]) -> Any:
    """The number whose binary digits these are, lowest first."""
    return apply(_spell, *digits)


def digits_of(number: Any, width: int) -> list[Any]:
    return [apply(_digit, number, place) for place in range(width)]


def _in_order(value: Unknown) -> list[Unknown]:
    """What a value is made of, each once and after its arguments. Chains may be long."""
    found: dict[Unknown, None] = {}
    waiting = [value]
    while waiting:
        arguments = getattr(waiting[-1], "arguments", ())
        if new := [one for one in arguments if isinstance(one, Unknown) and one not in found]:
            waiting += new
        else:
            found[waiting.pop()] = None
    return list(found)


def parities_of(value: Unknown) -> list[BitSet]:
    if type(value) is Tabulated:
        return list(value.parities)
    tables = (one for one in _in_order(value) if type(one) is Tabulated)
    return list(dict.fromkeys(parity for table in tables for parity in table.parities))


@dataclass(frozen=True, slots=True)
class _Earlier:
    step: int


class Formula:
    """An unknown value as a function of the number that its `bits` spell."""

    def __init__(self, value: Unknown) -> None:
        parities = parities_of(value)
        self.bits = tuple(sorted({number for parity in parities for number in parity}))
        places = {number: place for place, number in enumerate(self.bits)}
        self._masks = {one: sum(1 << places[number] for number in one) for one in parities}
        # A flat list, since pickle recurses into nested calls.
        steps = {one: _Earlier(step) for step, one in enumerate(_in_order(value))}

        def flat(call: Application) -> Application:
            arguments = (steps[one] if isinstance(one, Unknown) else one for one in call.arguments)
            return Application(call.function, tuple(arguments))

        self._steps = [flat(one) if isinstance(one, Application) else one for one in steps]

    def given(self, settings: Mapping[BitSet, int]) -> Any:
        """The value, from that of each parity."""
        values: list[Any] = []
        for step in self._steps:
            if isinstance(step, Tabulated):
                values.append(_entry(step, settings))
                continue
            arguments = [values[a.step] if type(a) is _Earlier else a for a in step.arguments]
            needed = arguments[:1] if step.function is either else arguments
            faults = [one for one in needed if isinstance(one, Exception)]
            try:
                values.append(faults[0] if faults else step.function(*arguments))
            except _FAULTS as fault:
                values.append(fault)
        if isinstance(result := values[-1], InputError):
            raise result
        if isinstance(result, Exception):
            raise InputError(f"a classical expression has no value: {result}")
        return result

    def __call__(self, number: int) -> Any:
        masks = self._masks.items()
        return self.given({parity: (number & mask).bit_count() % 2 for parity, mask in masks})


def given(value: Unknown, settings: Mapping[BitSet, int]) -> Any:
    """A value, from that of each of its parities."""
    return _entry(value, settings) if type(value) is Tabulated else Formula(value).given(settings)


def condition(value: Any) -> Condition:
    """The test of whether a value is true."""
    truth = apply(bool, value)
    if not isinstance(truth, Unknown):
        return constant(truth)
    if isinstance(truth, Tabulated) and len(truth.parities) == 1:
        return Condition(tuple(sorted(truth.parities[0])), Parity(odd=truth.values[1]))
    if isinstance(truth, Tabulated) and {*map(len, truth.parities)} == {1}:
        return Condition(tuple(map(min, truth.parities)), TruthTable(_spell(*truth.values)))
    formula = Formula(truth)
    return Condition(formula.bits, formula)


def store_all(builder: Any, bits: Sequence[int], values: Sequence[Any]) -> None:
    """Set bits at once, so that each value is that from before any of them changed."""
    stores = {
        target: test
        for target, test in zip(bits, map(condition, values), strict=True)
        if test != Condition((target,), Parity())
    }
    if any(other != target and other in stores for target in stores for other in stores[target][0]):
        for target, test in stores.items():
            builder.store(spare := builder.scratch_bit(), *test)
            stores[target] = Condition((spare,), Parity())
    for target, test in stores.items():
        builder.store(target, *test)
