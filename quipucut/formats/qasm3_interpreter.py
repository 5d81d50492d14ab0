"""Runs an OpenQASM 3 program's classical part, and records its gates.

Everything that does not depend on a measurement is known before the circuit runs, so loops,
branches and subroutines leave only a list of gates.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from openqasm3 import ast

from quipucut.circuit import Circuit, CircuitBuilder, limits
from quipucut.errors import InputError
from quipucut.formats import qasm3_gates as gates
from quipucut.formats.qasm3_expressions import Evaluator, Variable
from quipucut.formats.qasm3_indexing import Range, Slice
from quipucut.formats.qasm3_operators import FUNCTIONS
from quipucut.formats.qasm3_registers import Registers
from quipucut.formats.qasm3_syntax import deep_recursion, parse_statements
from quipucut.formats.qasm3_values import (
    Bits,
    Qubits,
    Type,
    as_boolean,
    as_real,
    cast,
    kind_of,
    promote,
    unset,
)
from quipucut.formats.qiskit_gates import as_standard_gate
from quipucut.formats.source import SourceError, quoted

MAX_WHILE_PASSES = 1_000_000
"""Of one loop. Unlike a `for` loop's, they cannot be counted beforehand."""
_MOST_BLOCKS_KEPT = 100_000


class _Break(Exception):
    pass


class _Continue(Exception):
    pass


class _Return(Exception):
    pass


class _End(Exception):
    pass


@dataclass(frozen=True, slots=True)
class _Subroutine:
    node: Any
    size: int
    """The statements that one call runs, at least."""


def _gate_calls(statements: Iterable[Any]) -> Iterator[str]:
    for statement in statements:
        if isinstance(statement, ast.QuantumGate):
            yield statement.name.name
        for field in ("block", "body", "if_block", "else_block", "statements"):
            yield from _gate_calls(getattr(statement, field, ()))


class _Interpreter:
    def __init__(self, matrices: dict[str, np.ndarray]) -> None:
        self.registers = Registers()
        self.line = 1
        self._builder = self.registers.builder
        self._evaluator = Evaluator(self._call, self.registers.physical)
        self._gates = {name: gates.matrix_gate(matrix) for name, matrix in matrices.items()}
        self._bound: dict[str, gates.Gate] = {}
        """What the names in the open gate's body meant where it was defined."""
        self._subroutines: dict[str, _Subroutine] = {}
        self._blocks: dict[tuple[Any, ...], tuple[Circuit, int]] = {}
        self._calls = 0
        self._steps = 0
        self._passes = 1
        """How often the open loops are sure to run the present statement."""

    def run(self, node: Any) -> None:
        if not self._calls:
            self.line = node.span.start_line
        self._count(1)
        evaluator = self._evaluator
        match node:
            case ast.QuantumGate():
                self._run_gate_call(node)
            case ast.QuantumPhase():
                self._apply("gphase", gates.GLOBAL_PHASE, [node.argument], node)
            case ast.ForInLoop():
                self._run_for(node)
            case ast.QuantumMeasurementStatement():
                self._run_measurement(node)
            case ast.QuantumReset():
                for qubit in self._collapsed(node.qubits).items:
                    self._builder.reset(qubit)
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
                self._alias(node.target.name, evaluator.value(node.value))
            case ast.ClassicalAssignment():
                self._assign(node)
            case ast.QuantumGateDefinition():
                self._define_gate(node)
            case ast.SubroutineDefinition():
                self._check_new(node.name.name)
                self._subroutines[node.name.name] = _Subroutine(node, self._least_size(node.body))
            case ast.ExpressionStatement():
                self._run_expression(node.expression)
            case ast.BranchingStatement() | ast.SwitchStatement():
                self._passes = 1
                self._run_block(self._branch_taken(node))
            case ast.WhileLoop():
                self._run_while(node)
            case ast.BreakStatement():
                raise _Break
            case ast.ContinueStatement():
                raise _Continue
            case ast.EndStatement():
                raise _End
            case ast.ReturnStatement():
                raise _Return(None if node.expression is None else self._value(node.expression))
            case ast.CalibrationDefinition() | ast.CalibrationGrammarDeclaration():
                # How a device makes a gate does not change the gate.
                pass
            case ast.ExternDeclaration():
                pass
            case _ if type(node).__name__ == "QuantumNop":
                # Older parsers have no such class.
                self._check_idle(node.operands, None)
            case _:
                words = re.sub("(?<=.)([A-Z])", r" \1", type(node).__name__).lower()
                raise InputError(f"this kind of statement is not supported: {words}")

    def _count(self, steps: int) -> None:
        self._steps += steps
        if self._steps > limits.MAX_GATES:
            limits.check_gates(self._steps)

    def _expect(self, steps: int, passes: int) -> None:
        """Refuse now what is sure to pass the limit later."""
        limits.check_gates(max(self._steps - 1 + steps, passes * steps))

    def _least_size(self, body: Sequence[Any]) -> int:
        size = 1
        for node in body:
            call = getattr(node, "expression", node)
            named = isinstance(call, ast.QuantumGate | ast.FunctionCall)
            name = call.name.name if named else ""
            size += getattr(self._gates.get(name) or self._subroutines.get(name), "size", 1)
        return size

    # Variables

    def _value(self, node: Any) -> Any:
        if isinstance(node, ast.QuantumMeasurement):
            return self.registers.measure(self._collapsed(node.qubit))
        return self._evaluator.value(node)

    def _declare(self, node: Any) -> None:
        name, evaluator = node.identifier.name, self._evaluator
        if getattr(node, "io_identifier", None) is ast.IOKeyword.input:
            raise InputError(f"{quoted(name)} is an unbound parameter (an input)")
        kind, given = evaluator.type_of(node.type), getattr(node, "init_expression", None)
        self._count((kind.width or 0) if kind.name == "bit" else math.prod(kind.shape) - 1)
        read = evaluator.variables_read
        if isinstance(node, ast.ConstantDeclaration):
            value = promote(self._value(given), kind)
            evaluator.declare(name, Variable(value, constant=evaluator.variables_read == read))
            return
        value = unset(kind) if given is None else cast(self._value(given), kind)
        evaluator.declare(name, Variable(value, kind))
        if isinstance(value, Bits) and not evaluator.scopes:
            self.registers.add_bits(name, value)

    def _alias(self, name: str, value: Any) -> None:
        if not isinstance(value, Qubits | Bits):
            raise InputError(f"let names qubits or bits, not {kind_of(value)}")
        kind = Type("bit", len(value.items)) if isinstance(value, Bits) else None
        self._evaluator.declare(name, Variable(value, kind))

    def _assign(self, node: Any) -> None:
        evaluator = self._evaluator
        value = evaluator.value(node.rvalue)
        if sign := node.op.name.removesuffix("="):
            value = evaluator.combine(sign, evaluator.value(node.lvalue), value, node)
        evaluator.assign(node.lvalue, value)
        # A gate's body may have read the variable.
        self._blocks.clear()

    # Control flow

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
        values = self._evaluator.value(node)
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
        evaluator, outer = self._evaluator, self._passes
        kind, read = evaluator.type_of(node.type), evaluator.variables_read
        values = self._loop_values(node.set_declaration)
        # A range made of constants is as long on every pass of the loops around it.
        passes = outer if evaluator.variables_read == read else 1
        self._expect(len(values), passes)
        with suppress(_Break):
            for value in values:
                self._passes = passes * len(values)
                self._count(not node.block)
                variable = Variable(promote(value, kind), kind)
                with suppress(_Continue):
                    self._run_block(node.block, {node.identifier.name: variable})
        self._passes = outer

    def _run_while(self, node: Any) -> None:
        self._passes, passes = 1, 0
        with suppress(_Break):
            while as_boolean(self._evaluator.value(node.while_condition)):
                passes += 1
                limits.check_limit(passes, MAX_WHILE_PASSES, "passes of a while loop")
                self._count(not node.block)
                with suppress(_Continue):
                    self._run_block(node.block)

    def _branch_taken(self, node: Any) -> Sequence[Any]:
        evaluator = self._evaluator
        if isinstance(node, ast.BranchingStatement):
            taken = as_boolean(evaluator.value(node.condition))
            return list(node.if_block if taken else node.else_block)
        target = evaluator.integer(node.target)
        for labels, case in node.cases:
            if target in map(evaluator.integer, labels):
                return list(case.statements)
        return node.default.statements if node.default else []

    # Subroutines

    @contextmanager
    def _called(self) -> Iterator[None]:
        """A body does not see the local variables of the place that calls it."""
        evaluator = self._evaluator
        saved = evaluator.scopes, evaluator.in_gate, self._builder, self._bound, self._passes
        limits.check_nesting(self._calls + 1, "calls")
        evaluator.scopes, self._calls = [], self._calls + 1
        try:
            yield
        finally:
            evaluator.scopes, evaluator.in_gate, self._builder, self._bound, self._passes = saved
            self._calls -= 1

    def _check_new(self, name: str) -> None:
        if name in self._gates or name in self._subroutines:
            raise InputError(f"{quoted(name)} is already defined")

    def _bind(self, parameter: Any, value: Any) -> Variable:
        if isinstance(parameter, ast.QuantumArgument):
            size = 1 if parameter.size is None else self._evaluator.size(parameter.size)
            if not isinstance(value, Qubits) or len(value.items) != size:
                given = f"{len(value.items)}" if isinstance(value, Qubits) else kind_of(value)
                raise InputError(f"{quoted(parameter.name.name)} takes {size} qubits, not {given}")
            return Variable(Qubits(value.items, parameter.size is None))
        if not isinstance(parameter.type, ast.ArrayReferenceType):
            kind = self._evaluator.type_of(parameter.type)
            return Variable(cast(value, kind), kind)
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
            raise InputError(f"the function {quoted(name)} has no definition")
        count = len(subroutine.node.arguments) if subroutine else FUNCTIONS[name][0]
        if len(arguments) != count:
            raise InputError(f"{name} takes {count} arguments, not {len(arguments)}")
        if subroutine is None:
            return FUNCTIONS[name][1](*arguments)
        node, result = subroutine.node, None
        self._expect(subroutine.size, 1)
        with self._called():
            scope = {
                parameter.name.name: self._bind(parameter, value)
                for parameter, value in zip(node.arguments, arguments, strict=True)
            }
            try:
                self._run_block(node.body, scope)
            except _Return as returned:
                result = returned.args[0]
            if node.return_type is None or result is None:
                return result
            return cast(result, self._evaluator.type_of(node.return_type))

    def _run_expression(self, node: Any) -> None:
        # `rx(0.1);` parses as a call and `h;` as a name, but each is a gate without its qubits.
        name = node.name.name if isinstance(node, ast.FunctionCall) else getattr(node, "name", "")
        if name not in self._subroutines:
            raise InputError("this statement does nothing; a gate needs its qubits")
        if not isinstance(node, ast.FunctionCall):
            raise InputError(f"a subroutine is called with brackets, as in {name}()")
        self._evaluator.value(node)

    # Gates

    def _gate(self, name: str) -> gates.Gate:
        return self._bound.get(name) or self._gates.get(name) or gates.known_gate(name)

    def _define_gate(self, node: Any) -> None:
        self._check_new(name := node.name.name)
        names = [identifier.name for identifier in (*node.arguments, *node.qubits)]
        if len(set(names)) < len(names):
            raise InputError(f"the gate {quoted(name)} has two arguments of one name")
        # Names are bound now, so that a later `gate x` does not change what this one does.
        used = {call: self._gate(call) for call in _gate_calls(node.body)}
        depth = 1 + max((gate.depth for gate in used.values()), default=0)
        limits.check_nesting(depth, "gate definitions")
        lower, size = partial(self._lower_defined, node, used), self._least_size(node.body)
        self._gates[name] = gates.Gate(len(node.arguments), len(node.qubits), lower, size, depth)

    def _lower_defined(
        self, node: Any, used: dict[str, gates.Gate], builder: CircuitBuilder, *arguments: Any
    ) -> None:
        angles, qubits = arguments[: len(node.arguments)], arguments[len(node.arguments) :]
        if (key := (node.name.name, *angles)) in self._blocks:
            block, steps = self._blocks[key]
            self._count(steps)
        else:
            before = self._steps
            block = as_standard_gate(key[0], list(angles), self._open_body(node, used, angles))
            if len(self._blocks) > _MOST_BLOCKS_KEPT:
                self._blocks.clear()
            self._blocks[key] = block, self._steps - before
        builder.compose(block, qubits)

    def _open_body(
        self, node: Any, used: dict[str, gates.Gate], angles: Sequence[float]
    ) -> Circuit:
        values = [*angles, *(Qubits([qubit], single=True) for qubit in range(len(node.qubits)))]
        names = [identifier.name for identifier in (*node.arguments, *node.qubits)]
        with self._called():
            self._evaluator.in_gate, self._bound = True, used
            self._builder = CircuitBuilder(len(node.qubits))
            self._run_block(node.body, dict(zip(names, map(Variable, values), strict=True)))
            return self._builder.build()

    def _run_gate_call(self, node: Any) -> None:
        name = node.name.name
        self._check_idle([], node.duration)
        if name in self._bound or name not in self._subroutines:
            self._apply(name, self._gate(name), node.arguments, node)
        elif node.modifiers:
            raise InputError(f"{quoted(name)} is a subroutine, and only a gate takes modifiers")
        else:
            # The first drafts of the language called a subroutine as a gate is called.
            self._call(name, [self._value(part) for part in (*node.arguments, *node.qubits)])

    def _modifiers(self, nodes: Sequence[Any]) -> tuple[list[float], list[int]]:
        """The powers, innermost first, and the value of each control."""
        limits.check_nesting(len(nodes), "gate modifiers")
        powers: list[float] = []
        controls: list[int] = []
        for node in nodes:
            name, argument = node.modifier.name, node.argument
            if name in ("inv", "pow"):
                powers.append(-1.0 if name == "inv" else as_real(self._evaluator.value(argument)))
            else:
                count = 1 if argument is None else self._evaluator.size(argument)
                total = len(controls) + count
                limits.check_limit(total, limits.MAX_CONTROLS, "controls on one gate")
                controls += [int(name == "ctrl")] * count
        return powers[::-1], controls

    def _apply(self, name: str, gate: gates.Gate, arguments: Sequence[Any], node: Any) -> None:
        evaluator = self._evaluator
        if len(arguments) != gate.num_angles:
            raise InputError(f"{name} takes {gate.num_angles} angles, not {len(arguments)}")
        angles = [as_real(evaluator.value(argument)) for argument in arguments]
        powers, controls = self._modifiers(node.modifiers)
        read, width = evaluator.variables_read, len(controls) + gate.num_qubits
        operands = [evaluator.qubits(operand) for operand in node.qubits]
        if gate is gates.GLOBAL_PHASE:
            # It may name qubits after its controls, and is one phase however many they are.
            operands = operands[:width]
        if len(operands) != width:
            raise InputError(f"{name} takes {width} qubits here, not {len(operands)}")
        count, calls = gates.broadcast(operands)
        self._expect(count * gate.size, self._passes if evaluator.variables_read == read else 1)
        self._count(count - 1)
        if not node.modifiers:
            for qubits in calls:
                gate.lower(self._builder, *angles, *qubits)
            return
        block = gates.modified(gate.block(angles), powers, controls)
        self._count(count * block.num_gates * any(abs(exponent) > 1 for exponent in powers))
        for qubits in calls:
            self._builder.compose(block, qubits)

    def _check_idle(self, operands: Sequence[Any], duration: Any) -> None:
        """Time and barriers change no state, but what they name must exist."""
        for operand in operands:
            self._evaluator.qubits(operand)
        if duration is not None:
            self._evaluator.value(duration)

    def _collapsed(self, operand: Any) -> Qubits:
        if self._evaluator.in_gate:
            raise InputError("a gate cannot measure or reset a qubit")
        qubits = self._evaluator.qubits(operand)
        self._count(len(qubits.items))
        return qubits

    def _run_measurement(self, node: Any) -> None:
        if not isinstance(node.measure, ast.QuantumMeasurement):
            raise InputError("only measure can give a result; other operations are not supported")
        outcomes = self._value(node.measure)
        if node.target is not None:
            self._evaluator.assign(node.target, outcomes)


def interpret(text: str, matrices: dict[str, np.ndarray]) -> Circuit:
    """The circuit of a program, in which the gates that `matrices` names are defined."""
    interpreter = _Interpreter(matrices)
    with deep_recursion(), suppress(_End):
        for lines_before, statement in parse_statements(text):
            try:
                interpreter.run(statement)
            except (ValueError, ArithmeticError, RecursionError) as error:
                cause = {
                    RecursionError: "calls and loops are nested too deeply",
                    OverflowError: "a number is too large, or not finite",
                }.get(type(error), str(error))
                raise SourceError(cause[:300], interpreter.line + lines_before) from None
    return interpreter.registers.circuit()
