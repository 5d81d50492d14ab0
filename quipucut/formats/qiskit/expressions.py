"""Qiskit's classical expressions. A Boolean or an integer is a list of its bits, lowest first."""

import operator
from collections.abc import Mapping
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from quipucut.circuit import CircuitBuilder, formulas, limits
from quipucut.circuit.conditions import Condition, Equals
from quipucut.circuit.formulas import apply, digits_of, number_of
from quipucut.errors import InputError
from quipucut.text.source import quoted

_BITWISE = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
}
_ON_NUMBERS = {
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": operator.truediv,
    "SHIFT_RIGHT": operator.rshift,
}


def _width(kind: Any) -> int:
    if kind.kind not in (types.Bool, types.Uint):
        raise InputError(f"only Bool and Uint variables are supported, not {kind!r}")
    limits.check_classical_bits(width := int(getattr(kind, "width", 1)))
    return width


def _number(value: Any) -> Any:
    return number_of(value) if isinstance(value, list) else value


def _typed(number: Any, kind: Any) -> Any:
    """A number as a value of one of Qiskit's types. An integer wraps around."""
    if kind.kind is types.Float:
        return apply(float, number)
    return digits_of(apply(bool if kind.kind is types.Bool else int, number), _width(kind))


def _shifted(number: int, distance: int, width: int) -> int:
    return number << min(distance, width)


class Expressions:
    """The values of expressions at the builder's present point. Variables are scratch bits."""

    def __init__(self, builder: CircuitBuilder) -> None:
        self._builder = builder
        self._variables: dict[Any, list[int]] = {}
        self._counters: dict[Any, list[int]] = {}

    def bind(self, variable: Any, value: int) -> None:
        """Set a loop's variable, which is known as the circuit is read."""
        self._counters[variable] = digits_of(value, _width(variable.type))

    def _bits(self, node: Any, places: Mapping[Any, int]) -> list[int]:
        """Where a bit, a register or a variable is kept."""
        holder = node.var if isinstance(node, expr.Var) else node
        if isinstance(holder, Clbit | ClassicalRegister):
            bits = [holder] if isinstance(holder, Clbit) else list(holder)
            if not all(bit in places for bit in bits):
                raise InputError(f"{holder} is not among the bits of its block")
            return [places[bit] for bit in bits]
        if node not in self._variables:
            self._variables[node] = [self._builder.scratch_bit() for _ in range(_width(node.type))]
        return self._variables[node]

    def value(self, node: Any, places: Mapping[Any, int]) -> Any:
        if isinstance(node, expr.Var) and node in self._counters:
            return self._counters[node]
        if isinstance(node, Clbit | ClassicalRegister | expr.Var):
            return list(map(formulas.bit, self._bits(node, places)))
        if node.type.kind is types.Duration:
            raise InputError("a condition or a store cannot depend on a duration")
        if isinstance(node, expr.Value):
            return _typed(node.value, node.type)
        if isinstance(node, expr.Index):
            target, index = self.value(node.target, places), _number(self.value(node.index, places))
            if isinstance(index, int):
                return target[index : index + 1] or [0]
            return digits_of(apply(operator.rshift, number_of(target), index), 1)
        if isinstance(node, expr.Binary):
            return self._binary(node, self.value(node.left, places), self.value(node.right, places))
        operand = self.value(node.operand, places)
        if isinstance(node, expr.Cast):
            if isinstance(operand, list) and node.type.kind is types.Uint:
                return (operand + [0] * _width(node.type))[: node.type.width]
            return _typed(_number(operand), node.type)
        if node.op.name == "NEGATE":
            return _typed(apply(operator.neg, _number(operand)), node.type)
        return [apply(operator.xor, digit, 1) for digit in operand]

    def _binary(self, node: Any, left: Any, right: Any) -> Any:
        name = node.op.name
        if name in _BITWISE:
            return [apply(_BITWISE[name], *pair) for pair in zip(left, right, strict=True)]
        if name.startswith("SHIFT") and isinstance(distance := _number(right), int):
            zeros = [0] * min(distance, len(left))
            return (zeros + left)[: len(left)] if "LEFT" in name else left[distance:] + zeros
        numbers = _number(left), _number(right)
        if name == "SHIFT_LEFT":
            return _typed(apply(_shifted, *numbers, len(left)), node.type)
        whole = name == "DIV" and node.type.kind is types.Uint
        return _typed(apply(operator.floordiv if whole else _ON_NUMBERS[name], *numbers), node.type)

    def condition(self, test: Any, places: Mapping[Any, int]) -> Condition:
        if isinstance(test, tuple):
            return Condition(tuple(self._bits(test[0], places)), Equals(int(test[1])))
        return formulas.condition(_number(self.value(test, places)))

    def store(self, target: Any, source: Any, places: Mapping[Any, int]) -> None:
        whole = target.target if isinstance(target, expr.Index) else target
        if isinstance(whole, expr.Var) and whole in self._counters:
            raise InputError(f"the loop's variable {quoted(whole.name)} cannot be assigned to")
        bits, values = self._bits(whole, places), self.value(source, places)
        if whole is not target:
            index, (new,) = _number(self.value(target.index, places)), values
            if isinstance(index, int) and index >= len(bits):
                raise InputError(f"the index {index} is out of range for size {len(bits)}")
            chosen = [index] if isinstance(index, int) else range(len(bits))
            bits = [bits[place] for place in chosen]
            values = [
                apply(formulas.either, apply(operator.eq, index, place), new, formulas.bit(old))
                for place, old in zip(chosen, bits, strict=True)
            ]
        formulas.store_all(self._builder, bits, values)
