"""The variables of an OpenQASM 3 program, and the values of its expressions."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import openqasm3
from openqasm3 import ast

from quipucut.circuit import limits
from quipucut.errors import InputError
from quipucut.formats import qasm3_operators as operators
from quipucut.formats.qasm3_indexing import Index, Range, concatenate, places, select
from quipucut.formats.qasm3_values import (
    MAX_WIDTH,
    Bits,
    Duration,
    Qubits,
    Type,
    as_boolean,
    as_integer,
    bit_pattern,
    cast,
    kind_of,
    with_pattern,
)
from quipucut.formats.source import quoted

_CONSTANTS = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
}
_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
_MOST_DIMENSIONS = 7


@dataclass(slots=True)
class Variable:
    """Only one with a `kind` can be assigned to. A `constant` is the same on every pass."""

    value: Any
    kind: Type | None = None
    constant: bool = False


class Evaluator:
    """Evaluates expressions in the scopes that are open.

    Args:
        call: Runs a subroutine, given its name and arguments.
        physical: Gives the qubit `$n`.

    Attributes:
        scopes: The local ones, innermost last.
        in_gate: A gate's body sees no qubits but its own.
        calls: How many bodies of gates and subroutines are open.
        variables_read: Counts the reads of anything but a constant.
    """

    def __init__(
        self, call: Callable[[str, list[Any]], Any], physical: Callable[[str], Qubits]
    ) -> None:
        self.globals: dict[str, Variable] = {}
        self.scopes: list[dict[str, Variable]] = []
        self.in_gate = False
        self.calls = 0
        self.variables_read = 0
        self._call, self._physical = call, physical
        self._warned: set[tuple[int, int]] = set()

    @contextmanager
    def calling(self, gate: bool = False) -> Iterator[None]:
        """A body does not see the local variables of the place that calls it."""
        outer = self.scopes, self.in_gate, self.calls
        limits.check_nesting(self.calls + 1, "calls")
        self.scopes, self.in_gate, self.calls = [], self.in_gate or gate, self.calls + 1
        try:
            yield
        finally:
            self.scopes, self.in_gate, self.calls = outer

    def declare(self, name: str, variable: Variable) -> None:
        scope = self.scopes[-1] if self.scopes else self.globals
        if name in scope:
            raise InputError(f"{quoted(name)} is already declared")
        scope[name] = variable

    def variable(self, name: str) -> Variable:
        for scope in reversed(self.scopes):
            if name in scope:
                return scope[name]
        if name in self.globals:
            found = self.globals[name]
        elif name in _CONSTANTS:
            return Variable(_CONSTANTS[name], constant=True)
        elif name.startswith("$"):
            found = Variable(self._physical(name), constant=True)
        else:
            raise InputError(f"{quoted(name)} was never declared")
        if self.in_gate and isinstance(found.value, Qubits):
            raise InputError(f"a gate can act only on its own arguments, not on {quoted(name)}")
        return found

    def value(self, node: Any) -> Any:
        match node:
            case ast.Identifier():
                variable = self.variable(node.name)
                if variable.value is None:
                    raise InputError(f"{quoted(node.name)} is used before it has a value")
                self.variables_read += not variable.constant
                return variable.value
            case ast.IntegerLiteral() | ast.FloatLiteral() | ast.BooleanLiteral():
                return node.value
            case ast.IndexedIdentifier():
                value = self.value(node.name)
                for indices in node.indices:
                    value = select(value, self._indices(indices))
                return value
            case ast.BinaryExpression():
                return self._binary(node)
            case ast.UnaryExpression():
                return operators.unary(node.op.name, self.value(node.expression))
            case ast.IndexExpression():
                return select(self.value(node.collection), self._indices(node.index))
            case ast.FunctionCall():
                return self._call(node.name.name, [self.value(part) for part in node.arguments])
            case ast.Cast():
                return cast(self.value(node.argument), self.type_of(node.type))
            case ast.Concatenation():
                return concatenate(self.value(node.lhs), self.value(node.rhs))
            case ast.ArrayLiteral() | ast.DiscreteSet():
                return [self.value(part) for part in node.values]
            case ast.RangeDefinition():
                parts = (node.start, node.step, node.end)
                return Range(*(None if part is None else self.integer(part) for part in parts))
            case ast.BitstringLiteral():
                return Bits.of(node.value, node.width)
            case ast.ImaginaryLiteral():
                return complex(0, node.value)
            case ast.DurationLiteral():
                return Duration(node.value * _SECONDS.get(node.unit.name, math.nan))
            case ast.DurationOf():
                return Duration(math.nan)
            case ast.SizeOf():
                return self._size_of(node)
        raise InputError(f"this kind of expression is not supported: {type(node).__name__}")

    def integer(self, node: Any) -> int:
        return int(as_integer(self.value(node)))

    def qubits(self, node: Any) -> Qubits:
        if not isinstance(value := self.value(node), Qubits):
            raise InputError(f"expected qubits, not {kind_of(value)}")
        return value

    def size(self, node: Any, least: int = 0) -> int:
        if (size := self.integer(node)) < least:
            raise InputError(f"a size must be at least {least}, not {size}")
        return size

    def type_of(self, node: Any) -> Type:
        if isinstance(node, ast.ArrayType):
            base, shape = self.type_of(node.base_type), tuple(map(self.size, node.dimensions))
            limits.check_limit(len(shape), _MOST_DIMENSIONS, "dimensions in an array")
            elements = math.prod(max(size, 1) for size in shape)
            limits.check_limit(elements, limits.MAX_CLASSICAL_BITS, "array elements")
            if base.name == "bit":
                raise InputError("an array cannot hold bits; declare bit[n], or an array of bool")
            return Type(base.name, base.width, shape)
        name = type(node).__name__.removesuffix("Type").lower()
        if getattr(node, "size", None) is None:
            return Type(name)
        if name == "bit":
            limits.check_classical_bits(width := self.size(node.size))
        else:
            limits.check_limit(width := self.size(node.size, 1), MAX_WIDTH, "bits in a number")
        return Type(name, width)

    def combine(self, sign: str, left: Any, right: Any, node: Any) -> Any:
        return operators.binary(sign, left, right, partial(self._warn_of_quotient, node))

    def assign(self, target: Any, value: Any) -> None:
        indexed = isinstance(target, ast.IndexedIdentifier)
        name = target.name.name if indexed else target.name
        variable = self.variable(name)
        if variable.kind is None:
            raise InputError(f"{quoted(name)} cannot be assigned to")
        indices = [self._indices(part) for part in target.indices] if indexed else []
        variable.value = _stored(variable.value, variable.kind, indices, value)

    def _binary(self, node: Any) -> Any:
        sign, left = node.op.name, self.value(node.lhs)
        if sign == "&&":
            return as_boolean(left) and as_boolean(self.value(node.rhs))
        if sign == "||":
            return as_boolean(left) or as_boolean(self.value(node.rhs))
        return self.combine(sign, left, self.value(node.rhs), node)

    def _warn_of_quotient(self, node: Any) -> None:
        # A loop meets the same expression on every pass.
        if (spot := (node.span.start_line, node.span.start_column)) not in self._warned:
            self._warned.add(spot)
            warnings.warn(
                f"{quoted(openqasm3.dumps(node).strip())} divides integers, so OpenQASM 3 rounds "
                "it down, and the result is then used as a real number. Write 1.0/2 for a half, "
                "or int(...) around a quotient that is meant to round",
                stacklevel=2,
            )

    def _indices(self, nodes: Any) -> list[Index]:
        if isinstance(nodes, ast.DiscreteSet):
            return [[self.integer(part) for part in nodes.values]]
        return [
            self.value(node) if isinstance(node, ast.RangeDefinition) else self.integer(node)
            for node in nodes
        ]

    def _size_of(self, node: Any) -> int:
        value, depth = self.value(node.target), self.size(node.index) if node.index else 0
        while depth and isinstance(value, list) and value:
            value, depth = value[0], depth - 1
        if depth or not isinstance(value, list | Bits | Qubits):
            raise InputError("sizeof needs a register, or an array with that dimension")
        return len(value if isinstance(value, list) else value.items)


def _stored(old: Any, kind: Type, indices: list[list[Index]], new: Any) -> Any:
    """A variable's value once `old[indices] = new`. Bits and arrays are changed in place."""
    if isinstance(old, list):
        (index, *inner), *later = indices or [[Range(None, None, None)]]
        rest, item = (
            [inner, *later] if inner else later,
            Type(kind.name, kind.width, kind.shape[1:]),
        )
        chosen = places(index, len(old)) if old or indices else []
        if isinstance(index, int):
            old[chosen[0]] = _stored(old[chosen[0]], item, rest, new)
            return old
        if not isinstance(new, list) or len(new) != len(chosen) or later:
            raise InputError(f"expected an array of {len(chosen)} values")
        for at, value in zip(chosen, _copied(new), strict=True):
            old[at] = _stored(old[at], item, rest, value)
        return old
    if not indices and not isinstance(old, Bits):
        return cast(new, kind)
    if old is None:
        old = cast(0, kind)
    bits = old if isinstance(old, Bits) else Bits.of(word := bit_pattern(old), word.width)
    target = bits
    for part in indices:
        target = select(target, part)
    source = cast(new, Type("bit", len(target.items)))
    for cell, given in zip(target.items, source.items, strict=True):
        cell.content = given.content
    return old if bits is old else with_pattern(old, bits.number())


def _copied(value: Any) -> Any:
    return [_copied(item) for item in value] if isinstance(value, list) else value
