"""The variables of an OpenQASM 3 program, and the values of its expressions."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import openqasm3
from openqasm3 import ast

from quipucut.circuit import limits
from quipucut.circuit.formulas import Unknown
from quipucut.errors import InputError
from quipucut.formats.qasm.v3.control import Control
from quipucut.formats.qasm.v3.indexing import Index, Range, concatenate, places, select
from quipucut.formats.qasm.v3.lifting import Lifter
from quipucut.formats.qasm.v3.values import (
    MAX_WIDTH,
    Bits,
    Duration,
    QubitRegister,
    Storage,
    Type,
    as_boolean,
    as_integer,
    bit_pattern,
    cast,
    is_unknown,
    kind_of,
    with_pattern,
)
from quipucut.text.source import quoted

_CONSTANTS = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
}
_SECONDS = {unit: Fraction(1, 1000**power) for power, unit in enumerate(("s", "ms", "us", "ns"))}
_MOST_DIMENSIONS = 7


@dataclass(slots=True, eq=False)
class Variable(Storage):
    """Only one with a `kind` can be assigned to. A `constant` is the same on every pass."""

    kind: Type | None = None
    constant: bool = False
    depth: int = 0
    """The blocks of `Control` around its declaration, or 0 if it shares another's contents."""


class ExpressionEvaluator:
    """Evaluates expressions in the scopes that are open.

    Args:
        call: Runs a subroutine, given its name and arguments.
        physical: Gives the qubit `$n`.
        warned: The places of the quotients that have had their warning.

    Attributes:
        scopes: The local ones, innermost last.
        calls: How many bodies of gates and subroutines are open.
        variables_read: Counts the reads of anything but a constant.
        globals_read: Counts the reads of global variables that can be assigned to.
    """

    def __init__(
        self,
        call: Callable[[str, list[Any]], Any],
        physical: Callable[[str], QubitRegister],
        control: Control,
        lifter: Lifter,
        warned: set[tuple[int, int]],
    ) -> None:
        self.globals: dict[str, Variable] = {}
        self.scopes: list[dict[str, Variable]] = []
        self.calls = self.variables_read = self.globals_read = 0
        self.control, self._lifter = control, lifter
        self._call, self._physical, self._warned = call, physical, warned

    @contextmanager
    def calling(self, gate: bool = False) -> Iterator[None]:
        """A body does not see the local variables of the place that calls it."""
        control = self.control
        outer = self.scopes, control.in_gate, self.calls
        limits.check_nesting(self.calls + 1, "calls")
        self.scopes, control.in_gate, self.calls = [], control.in_gate or gate, self.calls + 1
        control.splittable = None
        try:
            yield
        finally:
            self.scopes, control.in_gate, self.calls = outer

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
            self.globals_read += found.kind is not None
        elif name in _CONSTANTS:
            return Variable(_CONSTANTS[name], constant=True)
        elif name.startswith("$"):
            found = Variable(self._physical(name), constant=True)
        else:
            raise InputError(f"{quoted(name)} was never declared")
        if self.control.in_gate and isinstance(found.value, QubitRegister):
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
                    value = self._select(value, self._indices(indices))
                return value
            case ast.BinaryExpression():
                return self._binary(node)
            case ast.UnaryExpression():
                return self._lifter.unary(node.op.name, self.value(node.expression))
            case ast.IndexExpression():
                return self._select(self.value(node.collection), self._indices(node.index))
            case ast.FunctionCall():
                return self._call(node.name.name, [self.value(part) for part in node.arguments])
            case ast.Cast():
                return self._lifter.cast(self.value(node.argument), self.type_of(node.type))
            case ast.Concatenation():
                return concatenate(self.collection(node.lhs), self.collection(node.rhs))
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
                length, unit = Fraction(repr(node.value)), node.unit.name
                return Duration(length, unit) if unit == "dt" else Duration(length * _SECONDS[unit])
            case ast.DurationOf():
                return Duration()
            case ast.SizeOf():
                return self._size_of(node)
        raise InputError(f"this kind of expression is not supported: {type(node).__name__}")

    def _select(self, value: Any, indices: list[Index]) -> Any:
        if isinstance(value, Unknown):
            return self._lifter.apply(select, value, indices)
        return select(value, indices)

    def known(self, node: Any) -> Any:
        value = self.value(node)
        return self.control.known(value) if is_unknown(value) else value

    def collection(self, node: Any) -> Any:
        """A value whose length is known, though its items may not be."""
        value = self.value(node)
        return self.control.known(value) if isinstance(value, Unknown) else value

    def boolean(self, node: Any) -> Any:
        return self._lifter.apply(as_boolean, self.value(node))

    def integer(self, node: Any) -> int:
        return int(as_integer(self.known(node)))

    def qubits(self, node: Any) -> QubitRegister:
        if not isinstance(value := self.value(node), QubitRegister):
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
        return self._lifter.binary(
            sign, left, right, partial(_warn_of_quotient, self._warned, node)
        )

    def assign(self, target: Any, value: Any) -> None:
        indexed = isinstance(target, ast.IndexedIdentifier)
        name = target.name.name if indexed else target.name
        variable = self.variable(name)
        if variable.kind is None:
            raise InputError(f"{quoted(name)} cannot be assigned to")
        indices = [self._indices(part) for part in target.indices] if indexed else []
        if isinstance(variable.value, list):
            self.control.change_in_place(variable.depth)
            self._store_items(variable.value, variable.kind, indices, value)
        elif isinstance(variable.value, Bits):
            bits = reduce(select, indices, variable.value)
            source = self._lifter.cast(value, Type("bit", len(bits.items)))
            for cell, given in zip(bits.items, source.values, strict=True):
                self.control.set(cell, given, variable.depth)
        else:
            number = self._stored(variable.value, variable.kind, indices, value)
            self.control.set(variable, number, variable.depth)

    def _stored(self, old: Any, kind: Type, indices: list[list[Index]], new: Any) -> Any:
        """A value once `old[indices] = new`. An array is changed in place."""
        if isinstance(old, list):
            self._store_items(old, kind, indices, new)
            return old
        if not indices:
            return self._lifter.cast(new, kind)
        return self._lifter.apply(_with_bits, old, kind, indices, new)

    def _store_items(
        self, old: list[Any], kind: Type, indices: list[list[Index]], new: Any
    ) -> None:
        (index, *inner), *later = indices or [[Range(None, None, None)]]
        rest = [inner, *later] if inner else later
        item = Type(kind.name, kind.width, kind.shape[1:])
        chosen = places(index, len(old)) if old or indices else []
        if isinstance(index, int):
            new = [new]
        elif not isinstance(new, list) or len(new) != len(chosen) or later:
            raise InputError(f"expected an array of {len(chosen)} values")
        for at, value in zip(chosen, _copied(new), strict=True):
            old[at] = self._stored(old[at], item, rest, value)

    def _binary(self, node: Any) -> Any:
        sign = node.op.name
        if sign not in ("&&", "||"):
            sides = self.value(node.lhs), self.value(node.rhs)
            if sign not in ("&", "|", "^"):
                _check_complement(node.lhs, *sides)
                _check_complement(node.rhs, *sides[::-1])
            return self.combine(sign, *sides, node)
        left, right = self.boolean(node.lhs), partial(self.boolean, node.rhs)
        if sign == "&&":
            return self.control.branch(node, left, right, lambda: False)
        return self.control.branch(node, left, lambda: True, right)

    def _indices(self, nodes: Any) -> list[Index]:
        if isinstance(nodes, ast.DiscreteSet):
            return [[self.integer(part) for part in nodes.values]]
        return [
            self.value(node) if isinstance(node, ast.RangeDefinition) else self.integer(node)
            for node in nodes
        ]

    def _size_of(self, node: Any) -> int:
        value, depth = self.collection(node.target), self.size(node.index) if node.index else 0
        while depth and isinstance(value, list) and value:
            value, depth = value[0], depth - 1
        if depth or not isinstance(value, list | Bits | QubitRegister):
            raise InputError("sizeof needs a register, or an array with that dimension")
        return len(value if isinstance(value, list) else value.items)


def _warn_of_quotient(warned: set[tuple[int, int]], node: Any) -> None:
    # A loop meets the same expression on every pass.
    if (spot := (node.span.start_line, node.span.start_column)) not in warned:
        warned.add(spot)
        warnings.warn(
            f"{quoted(openqasm3.dumps(node).strip())} divides integers, so OpenQASM 3 rounds "
            "it down, and the result is then used as a real number. Write 1.0/2 for a half, "
            "or int(...) around a quotient that is meant to round",
            stacklevel=2,
        )


def _check_complement(node: Any, value: Any, other: Any) -> None:
    """Qiskit exports a constant without its width, on which its complement depends."""
    is_complement = isinstance(node, ast.UnaryExpression) and node.op.name == "~"
    if is_complement and type(value) is int and isinstance(other, Bits):
        raise InputError(
            f"{quoted(openqasm3.dumps(node).strip())} has no width, so its value beside a register "
            "is not known; write the number that is meant, or give the Qiskit circuit itself"
        )


def _with_bits(old: Any, kind: Type, indices: list[list[Index]], new: Any) -> Any:
    """An integer or an angle, with some of its bits replaced."""
    old = cast(0, kind) if old is None else old
    bits = Bits.of(word := bit_pattern(old), word.width)
    target = reduce(select, indices, bits)
    source = cast(new, Type("bit", len(target.items)))
    for cell, given in zip(target.items, source.values, strict=True):
        cell.value = given
    return with_pattern(old, bits.number())


def _copied(value: Any) -> Any:
    return [_copied(item) for item in value] if isinstance(value, list) else value
