"""Runs an OpenQASM 3 program's classical part, and records its gates.

Everything that does not depend on a measurement is known before the circuit runs, so loops,
branches and subroutines leave only a list of gates. The rest goes through `Control`.
"""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from openqasm3 import ast

from quipucut.circuit import Circuit, Program, limits
from quipucut.errors import InputError
from quipucut.formats.qasm.v3.budget import Budget
from quipucut.formats.qasm.v3.calls import GateCalls
from quipucut.formats.qasm.v3.control import (
    Break,
    Continue,
    Control,
    Decision,
    Jump,
    Mark,
    Paused,
    Place,
    ReadAgain,
)
from quipucut.formats.qasm.v3.expressions import ExpressionEvaluator, Variable
from quipucut.formats.qasm.v3.gates import pragma_gate
from quipucut.formats.qasm.v3.indexing import Range, Slice
from quipucut.formats.qasm.v3.lifting import Lifter, Locate
from quipucut.formats.qasm.v3.operators import FUNCTIONS
from quipucut.formats.qasm.v3.pragmas import Pragmas
from quipucut.formats.qasm.v3.registers import Registers
from quipucut.formats.qasm.v3.values import (
    Bits,
    QubitRegister,
    Storage,
    Type,
    as_integer,
    as_one_value,
    kind_of,
    promote,
    unset,
)
from quipucut.text.source import quoted

MAX_WHILE_PASSES = 1_000_000
"""The limit for one loop. Its passes, unlike a `for` loop's, cannot be counted beforehand."""
_OUTPUT_WIDTH = 64
"""The bits that an `output` integer of no stated width takes in a shot."""
_JUMPS = ast.BreakStatement, ast.ContinueStatement, ast.ReturnStatement, ast.EndStatement


class _Return(Jump):
    pass


class End(Jump):
    pass


@dataclass(frozen=True, slots=True)
class _Subroutine:
    node: Any
    size: int
    """The statements that one call runs, at least."""


def _statements(body: Sequence[Any]) -> Iterator[Any]:
    for node in body:
        yield node
        for field in ("block", "body", "if_block", "else_block", "statements"):
            yield from _statements(getattr(node, field, ()))
        if isinstance(node, ast.SwitchStatement):
            yield from _statements([*(case for _, case in node.cases), node.default])


def _least_measurements(body: Sequence[Any]) -> int:
    """How many measurements a loop's body is sure to make on each pass. Each takes a bit."""
    if any(isinstance(node, _JUMPS) for node in _statements(body)):
        return 0
    values = (getattr(node, "init_expression", getattr(node, "measure", None)) for node in body)
    return sum(isinstance(value, ast.QuantumMeasurement) for value in values)


def _is_output(node: Any) -> bool:
    return getattr(node, "io_identifier", None) is ast.IOKeyword.output


def _shot_width(kind: Type) -> int | None:
    """How many bits of a shot hold a value of this type, or None if a shot cannot hold it."""
    unsized = {"bit": 1, "bool": 1, "int": _OUTPUT_WIDTH, "uint": _OUTPUT_WIDTH, "angle": None}
    if kind.shape or kind.name not in unsized:
        return None
    return unsized[kind.name] if kind.width is None else kind.width


def _built_in(name: str, *arguments: Any) -> Any:
    return FUNCTIONS[name][1](*arguments)


def _is_among(value: Any, labels: frozenset[int], wanted: bool) -> bool:
    return (as_integer(value) in labels) == wanted


class Interpreter:
    """Runs a program once from its start, with the outcomes that `decisions` gives."""

    def __init__(
        self,
        pragmas: Pragmas,
        decisions: Sequence[Decision],
        marks: dict[Place, Mark],
        warned: set[tuple[int, int]],
        locate: Locate,
    ) -> None:
        self.registers, self._budget = Registers(), Budget()
        self.lines_before, self.line = 0, 1
        self._control = control = Control(self.registers.builder, decisions, marks)
        self._lifter = lifter = Lifter(control, lambda: self.line, locate)
        self._evaluator = ExpressionEvaluator(
            self._call, self.registers.physical, control, lifter, warned
        )
        self._gates = GateCalls(
            self.registers.builder, self._evaluator, self._budget, self._run_block
        )
        self._gates.defined |= {name: pragma_gate(effect) for name, effect in pragmas.items()}
        self._subroutines: dict[str, _Subroutine] = {}
        self._externs: set[str] = set()
        self._outputs: list[tuple[Variable, Bits]] = []

    def run(self, node: Any) -> None:
        if not self._evaluator.calls:
            self.line = self.lines_before + node.span.start_line
        self._budget.count(1)
        evaluator = self._evaluator
        match node:
            case ast.QuantumGate():
                self._run_gate_call(node)
            case ast.QuantumPhase():
                self._gates.call(node)
            case ast.ForInLoop():
                self._run_for(node)
            case ast.QuantumMeasurementStatement():
                self._run_measurement(node)
            case ast.QuantumReset():
                self._control.split(node, self._reset)
            case ast.QuantumBarrier() | ast.DelayInstruction():
                self._check_idle(node.qubits, getattr(node, "duration", None))
            case ast.Box():
                self._check_idle([], node.duration)
                self._run_block(node.body)
            case ast.CompoundStatement():
                self._run_block(node.statements)
            case ast.QubitDeclaration():
                size = None if node.size is None else evaluator.size(node.size)
                qubits = self.registers.add_qubits(size)
                evaluator.declare(node.qubit.name, Variable(qubits, constant=True))
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                self._declare(node)
            case ast.AliasStatement():
                self._alias(node.target.name, evaluator.collection(node.value))
            case ast.ClassicalAssignment():
                self._assign(node)
            case ast.QuantumGateDefinition():
                self._check_new(node.name.name)
                self._gates.define(node, self._least_size(node.body))
            case ast.SubroutineDefinition():
                self._check_new(node.name.name)
                self._subroutines[node.name.name] = _Subroutine(node, self._least_size(node.body))
            case ast.ExpressionStatement():
                self._run_expression(node.expression)
            case ast.BranchingStatement():
                arms = (partial(self._run_arm, body) for body in (node.if_block, node.else_block))
                self._control.branch(node, evaluator.boolean(node.condition), *arms)
            case ast.SwitchStatement():
                self._run_switch(node)
            case ast.WhileLoop():
                self._run_while(node)
            case ast.BreakStatement():
                raise Break
            case ast.ContinueStatement():
                raise Continue
            case ast.EndStatement():
                raise End
            case ast.ReturnStatement():
                raise _Return(None if node.expression is None else self._value(node.expression))
            case ast.CalibrationDefinition() | ast.CalibrationGrammarDeclaration():
                # How a device makes a gate does not change the gate.
                pass
            case ast.ExternDeclaration():
                self._externs.add(node.name.name)
            case _ if type(node).__name__ == "QuantumNop":
                # Older parsers have no such class.
                self._check_idle(node.operands, None)
            case _:
                words = re.sub("(?<=.)([A-Z])", r" \1", type(node).__name__).lower()
                raise InputError(f"this kind of statement is not supported: {words}")

    def reserve(self, node: Any) -> None:
        """Only count the qubits or bits of an outermost statement, which cannot be run yet."""
        self.line = self.lines_before + node.span.start_line
        try:
            if isinstance(node, ast.QubitDeclaration):
                self.run(node)
            elif isinstance(node, ast.ConstantDeclaration):
                # A fault matters here only if a size then needs the constant.
                with suppress(InputError):
                    self.run(node)
            elif _is_output(node) or (
                isinstance(node, ast.ClassicalDeclaration | ast.IODeclaration)
                and isinstance(node.type, ast.BitType)
            ):
                width = _shot_width(self._evaluator.type_of(node.type))
                self.registers.add_bits(Bits.of(0, width or 0))
        except (Paused, ReadAgain):
            raise InputError("a size or a constant cannot depend on a measurement") from None

    def circuit(self) -> Circuit | Program:
        """The finished program, with the last value of each `output` in its classical bits."""
        for variable, bits in self._outputs:
            if variable.value is not None:
                last = self._lifter.cast(variable.value, Type("bit", len(bits.items)))
                for cell, value in zip(bits.items, last.values, strict=True):
                    cell.value = value
        return self.registers.circuit()

    def _least_size(self, body: Sequence[Any]) -> int:
        size = 1
        for node in body:
            call = getattr(node, "expression", node)
            named = isinstance(call, ast.QuantumGate | ast.FunctionCall)
            name = call.name.name if named else ""
            size += getattr(self._gates.defined.get(name) or self._subroutines.get(name), "size", 1)
        return size

    def _value(self, node: Any) -> Any:
        if isinstance(node, ast.QuantumMeasurement):
            return self.registers.measure(self._collapsed(node.qubit))
        return self._evaluator.value(node)

    def _declare(self, node: Any) -> None:
        name, evaluator = node.identifier.name, self._evaluator
        if getattr(node, "io_identifier", None) is ast.IOKeyword.input:
            raise InputError(f"{quoted(name)} is an unbound parameter (an input)")
        kind, given = evaluator.type_of(node.type), getattr(node, "init_expression", None)
        self._budget.count((kind.width or 0) if kind.name == "bit" else math.prod(kind.shape) - 1)
        read = evaluator.variables_read
        if isinstance(node, ast.ConstantDeclaration):
            value = self._lifter.cast(self._value(given), kind, promote)
            evaluator.declare(name, Variable(value, constant=evaluator.variables_read == read))
            return
        value = unset(kind) if given is None else self._lifter.cast(self._value(given), kind)
        evaluator.declare(name, variable := self._variable(value, kind))
        if isinstance(value, Bits) and not evaluator.scopes:
            self.registers.add_bits(value, _is_output(node))
        elif _is_output(node) and (width := _shot_width(kind)):
            self.registers.add_bits(bits := Bits.of(0, width), output=True)
            self._outputs.append((variable, bits))
        elif _is_output(node):
            warnings.warn(
                f"the output {quoted(name)} is left out of the shots, which hold only bits, "
                "Booleans, integers and angles that have a width",
                RuntimeWarning,
                stacklevel=2,
            )

    def _variable(self, value: Any, kind: Type) -> Variable:
        return Variable(value, kind, depth=self._control.depth)

    def _alias(self, name: str, value: Any) -> None:
        if not isinstance(value, QubitRegister | Bits):
            raise InputError(f"let names qubits or bits, not {kind_of(value)}")
        kind = Type("bit", len(value.items)) if isinstance(value, Bits) else None
        self._evaluator.declare(name, Variable(value, kind))

    def _assign(self, node: Any) -> None:
        evaluator = self._evaluator
        value = evaluator.value(node.rvalue)
        if sign := node.op.name.removesuffix("="):
            value = evaluator.combine(sign, evaluator.value(node.lvalue), value, node)
        evaluator.assign(node.lvalue, value)

    def _run_block(self, body: Sequence[Any], scope: dict[str, Variable] | None = None) -> None:
        scopes = self._evaluator.scopes
        scopes.append(scope or {})
        try:
            limits.check_nesting(len(scopes), "loops and blocks")
            for node in body:
                self.run(node)
        finally:
            scopes.pop()

    def _loop_values(self, node: Any) -> Sequence[Any]:
        values = self._evaluator.collection(node)
        if isinstance(values, Range):
            passes = values.values()
            limits.check_gates((passes.stop - passes.start) // passes.step)
            return passes
        if isinstance(values, Bits):
            return [Bits([cell], single=True) for cell in values.items]
        if not isinstance(values, list):
            raise InputError(f"a loop cannot run over {kind_of(values)}")
        return list(values)

    def _run_for(self, node: Any) -> None:
        evaluator, outer = self._evaluator, self._budget.passes
        kind, read = evaluator.type_of(node.type), evaluator.variables_read
        values = self._loop_values(node.set_declaration)
        # A range made of constants is as long on every pass of the loops around it.
        passes = outer if evaluator.variables_read == read else 1
        self._budget.expect(len(values), passes)
        limits.check_classical_bits(passes * len(values) * _least_measurements(node.block))
        with self._control.loop(node):
            for value in values:
                self._budget.passes = passes * len(values)
                self._budget.count(not node.block)
                variable = self._variable(self._lifter.cast(value, kind, promote), kind)
                with suppress(Continue):
                    self._run_block(node.block, {node.identifier.name: variable})
        self._budget.passes = outer

    def _run_while(self, node: Any) -> None:
        self._budget.passes, control = 1, self._control
        test = partial(self._evaluator.boolean, node.while_condition)
        with control.loop(node) as loop:
            while goes_on := control.next_pass(loop, first := test()):
                loop.passes += 1
                limits.check_limit(loop.passes, MAX_WHILE_PASSES, "passes of a while loop")
                self._budget.count(not node.block)
                with suppress(Continue):
                    self._run_block(node.block)
            if goes_on is None:
                inside = list(_statements(node.block))
                loop.has_section = any(isinstance(one, ast.ContinueStatement) for one in inside)
                body = partial(self._run_block, node.block)
                control.repeat(loop, first, dict(self._assigned_cells(inside)), body, test)

    def _assigned_cells(self, statements: list[Any]) -> Iterator[tuple[Storage, Any]]:
        """The bits and Booleans that statements may set, with their two values and their depths."""
        for node in statements:
            target = getattr(node, "lvalue", None)
            if isinstance(node, ast.QuantumMeasurementStatement):
                target = node.target
            if target is None:
                continue
            name = target.name.name if isinstance(target, ast.IndexedIdentifier) else target.name
            # Its declaration may be in the loop.
            with suppress(InputError):
                variable = self._evaluator.variable(name)
                if isinstance(variable.value, Bits):
                    yield from ((cell, ((0, 1), variable.depth)) for cell in variable.value.items)
                elif variable.kind == Type("bool"):
                    yield variable, ((False, True), variable.depth)

    def _run_arm(self, body: Sequence[Any]) -> None:
        self._budget.passes = 1
        self._run_block(body)

    def _run_switch(self, node: Any) -> None:
        target, taken = as_one_value(self._evaluator.value(node.target)), frozenset[int]()

        def run_if(chosen: Any, case: Any) -> None:
            self._control.branch(
                node, chosen, partial(self._run_arm, case.statements), lambda: None
            )

        for labels, case in node.cases:
            values = frozenset(map(self._evaluator.integer, labels)) - taken
            run_if(chosen := self._lifter.apply(_is_among, target, values, True), case)
            if chosen is True:
                return
            taken |= values
        if node.default:
            run_if(self._lifter.apply(_is_among, target, taken, False), node.default)

    def _check_new(self, name: str) -> None:
        if name in self._gates.defined or name in self._subroutines:
            raise InputError(f"{quoted(name)} is already defined")

    def _bind(self, parameter: Any, value: Any) -> Variable:
        if isinstance(parameter, ast.QuantumArgument):
            size = 1 if parameter.size is None else self._evaluator.size(parameter.size)
            if not isinstance(value, QubitRegister) or len(value.items) != size:
                given = (
                    f"{len(value.items)}" if isinstance(value, QubitRegister) else kind_of(value)
                )
                raise InputError(f"{quoted(parameter.name.name)} takes {size} qubits, not {given}")
            return Variable(QubitRegister(value.items, parameter.size is None))
        if not isinstance(parameter.type, ast.ArrayReferenceType):
            kind = self._evaluator.type_of(parameter.type)
            return self._variable(self._lifter.cast(value, kind), kind)
        if not isinstance(value, list):
            raise InputError(f"{quoted(parameter.name.name)} takes an array, not {kind_of(value)}")
        if parameter.access is not ast.AccessControl.mutable:
            return Variable(value)
        if isinstance(value, Slice):
            raise InputError("a slice of an array cannot be passed as mutable")
        return Variable(value, self._evaluator.type_of(parameter.type.base_type))

    def _call(self, name: str, arguments: list[Any]) -> Any:
        subroutine = self._subroutines.get(name)
        if subroutine is None and name not in FUNCTIONS:
            why = ": it is an extern, so write it as a def" * (name in self._externs)
            raise InputError(f"the function {quoted(name)} has no definition{why}")
        count = len(subroutine.node.arguments) if subroutine else FUNCTIONS[name][0]
        if len(arguments) != count:
            raise InputError(f"{name} takes {count} arguments, not {len(arguments)}")
        if subroutine is None:
            return self._lifter.apply(_built_in, name, *arguments)
        node, result, passes = subroutine.node, None, self._budget.passes
        self._budget.expect(subroutine.size, 1)
        with self._evaluator.calling():
            scope = {
                parameter.name.name: self._bind(parameter, value)
                for parameter, value in zip(node.arguments, arguments, strict=True)
            }
            try:
                self._run_block(node.body, scope)
            except _Return as returned:
                result = returned.args[0]
            self._budget.passes = passes
            if node.return_type is None or result is None:
                return result
            return self._lifter.cast(result, self._evaluator.type_of(node.return_type))

    def _run_expression(self, node: Any) -> None:
        # `rx(0.1);` parses as a call and `h;` as a name, but each is a gate without its qubits.
        name = node.name.name if isinstance(node, ast.FunctionCall) else getattr(node, "name", "")
        if name not in self._subroutines:
            raise InputError("this statement does nothing; a gate needs its qubits")
        if not isinstance(node, ast.FunctionCall):
            raise InputError(f"a subroutine is called with brackets, as in {name}()")
        self._evaluator.value(node)

    def _run_gate_call(self, node: Any) -> None:
        name = node.name.name
        self._check_idle([], node.duration)
        if name in self._gates.bound or name not in self._subroutines:
            self._gates.call(node)
        elif node.modifiers:
            raise InputError(f"{quoted(name)} is a subroutine, and only a gate takes modifiers")
        else:
            # The first drafts of the language called a subroutine as a gate is called.
            self._call(name, [self._value(part) for part in (*node.arguments, *node.qubits)])

    def _check_idle(self, operands: Sequence[Any], duration: Any) -> None:
        """Time and barriers change no state, but what they name must exist."""
        for operand in operands:
            self._evaluator.qubits(operand)
        if duration is not None:
            self._evaluator.value(duration)

    def _collapsed(self, operand: Any) -> QubitRegister:
        if self._control.in_gate:
            raise InputError("a gate cannot measure or reset a qubit")
        qubits = self._evaluator.qubits(operand)
        self._budget.count(len(qubits.items))
        return qubits

    def _reset(self, node: Any) -> None:
        for qubit in self._collapsed(node.qubits).items:
            self.registers.builder.reset(qubit)

    def _run_measurement(self, node: Any) -> None:
        if not isinstance(node.measure, ast.QuantumMeasurement):
            raise InputError("only measure can give a result; other operations are not supported")
        outcomes = self._value(node.measure)
        if node.target is not None:
            self._evaluator.assign(node.target, outcomes)
