"""Qiskit's OpenQASM 3 importer, run one statement at a time and held to our limits.

The importer as it stands binds a gate's arguments in alphabetical order, copies nested definitions
in full, and cannot index by a loop variable. So here definitions are opened with their arguments
bound, and loops are unrolled.
"""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from openqasm3 import ast
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier, PowerModifier
from qiskit.circuit.library import GlobalPhaseGate
from qiskit_qasm3_import import types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Scope, Symbol
from qiskit_qasm3_import.exceptions import ConversionError
from qiskit_qasm3_import.expression import ValueResolver
from qiskit_qasm3_import.state import State

from quipucut.circuit import Circuit, CircuitBuilder, limits
from quipucut.errors import InputError
from quipucut.formats.from_qiskit import Converter
from quipucut.formats.qasm3_syntax import parse_statements
from quipucut.formats.qiskit_gates import standard_gates
from quipucut.formats.source import CONDITIONAL, SourceError, line_at, quoted, whole_number

_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{"arc" + name: getattr(math, "a" + name) for name in ("sin", "cos", "tan")},
}
_PHYSICAL_QUBIT = re.compile(r"\$(\d+)")
_REAL, _WHOLE = types.Float(const=True), types.Int(const=True)


class _Resolver(ValueResolver):
    def visit_FunctionCall(self, node: Any) -> tuple[Any, Any]:
        if node.name.name not in _FUNCTIONS or len(node.arguments) != 1:
            raise InputError(f"the function {quoted(node.name.name)} is not supported")
        return _FUNCTIONS[node.name.name](self.visit(node.arguments[0])[0]), _REAL

    def visit_BinaryExpression(self, node: Any) -> tuple[Any, Any]:
        if node.op.name not in ("**", "%"):
            value, kind = super().visit_BinaryExpression(node)
        else:
            (left, _), (right, _) = self.visit(node.lhs), self.visit(node.rhs)
            value = left % right if node.op.name == "%" else math.pow(left, right)
            whole = isinstance(left, int) and isinstance(right, int) and value == int(value)
            value, kind = (int(value), _WHOLE) if whole else (value, _REAL)
        if isinstance(value, int) and value.bit_length() > 1024:
            raise InputError("an integer is too large")
        return value, kind


class _FileGate(Gate):
    """A gate that the file defines. Its body is read when it is needed."""

    def __init__(self, node: Any, open_body: Callable[..., Any], *angles: float) -> None:
        if len(angles) != len(node.arguments):
            raise InputError(f"{node.name.name} takes {len(node.arguments)} angles")
        super().__init__(node.name.name, len(node.qubits), list(angles))
        self._open_body = open_body

    def _define(self) -> None:
        self._definition = self._open_body(self.params)


class _Importer(ConvertVisitor):
    def __init__(self) -> None:
        super().__init__()
        self.builder = CircuitBuilder(0)
        self.line = 1
        self._state = State()
        self._converter = Converter(lambda gate: isinstance(gate, _FileGate))
        self._places: dict[Any, int] = {}
        self._num_bits = 0
        self._sizes: dict[str, int] = {}
        self._depths: dict[str, int] = {}
        self._gates = 0

    def run(self, statement: Any) -> None:
        self.line = statement.span.start_line
        limits.check_gates(self._gates + self._size(statement, self._state))
        self.visit(statement, self._state)

    def visit(self, node: Any, context: Any = None) -> Any:
        if context.scope is Scope.GATE:
            return super().visit(node, context)
        self.line = node.span.start_line
        self._gates += 1 if isinstance(node, ast.ForInLoop) else self._size(node, context)
        limits.check_gates(self._gates)
        super().visit(node, context)
        circuit, builder = context.circuit, self.builder
        if circuit.num_qubits > builder.num_qubits or circuit.num_clbits > self._num_bits:
            for bits, known in (
                (circuit.qubits, builder.num_qubits),
                (circuit.clbits, self._num_bits),
            ):
                self._places.update(zip(bits[known:], range(known, len(bits)), strict=True))
            builder.add_bits(circuit.num_clbits - self._num_bits)
            builder.num_qubits, self._num_bits = circuit.num_qubits, circuit.num_clbits
        self._converter.play_steps(builder, circuit.data, self._places)
        circuit.clear()
        return context

    def _size(self, node: Any, context: Any) -> int:
        """Gates after expansion. A loop is judged by its middle pass."""
        if isinstance(node, ast.ForInLoop):
            values = self._loop_values(node, context)
            limits.check_gates(len(values[: limits.MAX_GATES + 1]))
            if not values:
                return 1
            inner = self._scope(context, node, values[len(values) // 2])
            try:
                return len(values) * (1 + sum(self._size(part, inner) for part in node.block))
            except ConversionError:
                return len(values)
            finally:
                context.symbol_table.pop()
        if not isinstance(node, ast.QuantumGate):
            return 1
        widths = [len(bits) for bits in self._operands(node, context) if hasattr(bits, "__len__")]
        return max(widths, default=1) * self._sizes.get(node.name.name, 1)

    def _operands(self, node: Any, context: Any) -> list[Any]:
        return [self._resolve_qarg(operand, context) for operand in node.qubits]

    def _resolve_generic(self, node: Any, context: Any, strict: bool) -> tuple[Any, Any]:
        return _Resolver(context, strict).resolve(node)

    def _loop_values(self, node: Any, context: Any) -> Any:
        values, _ = self._resolve_generic(node.set_declaration, context, True)
        if isinstance(values, slice) and None not in (values.start, values.stop):
            return range(values.start, values.stop, 1 if values.step is None else values.step)
        if not isinstance(node.set_declaration, ast.DiscreteSet):
            raise InputError("a loop must run over a range with both ends, or a set of integers")
        return values

    def _scope(self, context: Any, loop: Any, value: int) -> Any:
        inner = State.new_with_local_scope(context)
        inner.symbol_table.insert(Symbol(loop.identifier.name, value, _WHOLE, Scope.LOCAL, loop))
        return inner

    def visit_ForInLoop(self, node: Any, context: Any) -> Any:
        for value in self._loop_values(node, context):
            inner = self._scope(context, node, value)
            for statement in node.block:
                self.visit(statement, inner)
            context.symbol_table.pop()
        return context

    def visit_Box(self, node: Any, context: Any) -> Any:
        for statement in node.body:
            limits.check_gates(self._gates + self._size(statement, context))
            self.visit(statement, context)
        return context

    def visit_QuantumBarrier(self, node: Any, context: Any) -> Any:
        self._operands(node, context)
        return context

    visit_DelayInstruction = visit_QuantumBarrier

    def visit_BranchingStatement(self, node: Any, context: Any) -> Any:
        raise InputError(CONDITIONAL)

    visit_WhileLoop = visit_SwitchStatement = visit_BranchingStatement
    visit_BreakStatement = visit_ContinueStatement = visit_BranchingStatement

    def visit_IODeclaration(self, node: Any, context: Any) -> Any:
        if node.io_identifier is ast.IOKeyword.input:
            raise InputError(f"{quoted(node.identifier.name)} is an unbound parameter (an input)")
        declaration = ast.ClassicalDeclaration(node.type, node.identifier)
        return self.visit_ClassicalDeclaration(declaration, context)

    def _declared_size(self, size: Any, context: Any) -> int:
        return 1 if size is None else self._resolve_constant_int(size, context)

    def visit_QubitDeclaration(self, node: Any, context: Any) -> Any:
        limits.check_qubits(context.circuit.num_qubits + self._declared_size(node.size, context))
        return super().visit_QubitDeclaration(node, context)

    def visit_ClassicalDeclaration(self, node: Any, context: Any) -> Any:
        if isinstance(node.type, ast.BitType):
            size = self._declared_size(node.type.size, context)
            limits.check_classical_bits(context.circuit.num_clbits + size)
        elif node.init_expression is not None:
            # Nothing may assign to a variable, so it is a constant.
            return self.visit_ConstantDeclaration(node, context)
        return super().visit_ClassicalDeclaration(node, context)

    def visit_ConstantDeclaration(self, node: Any, context: Any) -> Any:
        value: float
        kind: types.Type
        if isinstance(node.type, ast.IntType | ast.UintType):
            value, kind = self._resolve_constant_int(node.init_expression, context), _WHOLE
        elif isinstance(node.type, ast.FloatType):
            value, kind = float(self._resolve_angle(node.init_expression, context)), _REAL
        else:
            raise InputError("only int, uint and float values can be declared")
        context.symbol_table.insert(Symbol(node.identifier.name, value, kind, context.scope, node))
        return context

    def visit_AliasStatement(self, node: Any, context: Any) -> Any:
        bits, kind = self._resolve_generic(node.value, context, True)
        if isinstance(kind, types.QubitArray | types.BitArray):
            limits.check_classical_bits(len(bits))
            bits = list(bits)
        context.symbol_table.insert(Symbol(node.target.name, bits, kind, context.scope, node))
        return context

    def visit_QuantumGateDefinition(self, node: Any, context: Any) -> Any:
        calls = [self._gate_name(call, context) for call in node.body if hasattr(call, "name")]
        name = node.name.name
        if any(isinstance(part, ast.ForInLoop) for part in node.body):
            raise InputError(f"the gate {quoted(name)} has a loop, which is not supported")
        self._sizes[name] = 1 + len(node.body) + sum(self._sizes.get(call, 1) - 1 for call in calls)
        self._depths[name] = 1 + max((self._depths.get(call, 0) for call in calls), default=0)
        limits.check_nesting(self._depths[name], "gate definitions")
        gate = partial(_FileGate, node, partial(self._open_body, node))
        return self._define_gate(name, gate, len(node.arguments), len(node.qubits), node, context)

    def _open_body(self, node: Any, angles: list[float]) -> Any:
        # The body must not see the variables of the place that it is called from.
        outer = State()
        outer.symbol_table[0].symbols = self._state.symbol_table[0].symbols
        inner = State.new_with_gate_scope(outer)
        inner.circuit = type(outer.circuit)(len(node.qubits))
        for names, values, kind in (
            (node.arguments, map(float, angles), _REAL),
            (node.qubits, inner.circuit.qubits, types.Qubit()),
        ):
            for name, value in zip(names, values, strict=True):
                inner.symbol_table.insert(Symbol(name.name, value, kind, Scope.GATE, node))
        for statement in node.body:
            self.visit(statement, inner)
        return inner.circuit

    def _gate_name(self, call: Any, context: Any) -> str:
        """Standard gates need no include, may be in capitals, and give way to the file's own."""
        name = call.name.name
        known = context.symbol_table[0].symbols.get(name)
        if known is None or not isinstance(known.type, types.Gate):
            if name.lstrip("$").lower() not in standard_gates():
                raise InputError(f"the gate {quoted(name)} was never declared")
            name = call.name.name = "$" + name.lstrip("$").lower()
            if name not in context.symbol_table:
                constructor, angles, qubits = standard_gates()[name[1:]]
                gate = partial(_standard_gate, name[1:], constructor, angles)
                self._define_gate(name, gate, angles, qubits, call, self._state)
        return str(name)

    def visit_QuantumGate(self, node: Any, context: Any) -> Any:
        self._gate_name(node, context)
        return super().visit_QuantumGate(node, context)

    def visit_QuantumPhase(self, node: Any, context: Any) -> Any:
        gate = GlobalPhaseGate(self._resolve_angle(node.argument, context))
        for modifier in reversed(node.modifiers):
            gate = self._apply_gate_modifier(modifier, gate, context)
        operands = self._operands(node, context)
        for qubits in self._broadcast_gate(operands, node) if operands else [()]:
            context.circuit.append(gate, qubits[: gate.num_qubits])
        return context

    def _apply_gate_modifier(self, modifier: Any, gate: Any, context: Any) -> Any:
        name, argument = modifier.modifier.name, modifier.argument
        if name == "inv":
            annotation = InverseModifier()
        elif name == "pow":
            annotation = PowerModifier(self._resolve_constant_float(argument, context))
        else:
            count = self._declared_size(argument, context)
            limits.check_limit(count, limits.MAX_CONTROLS, "controls on one gate")
            annotation = ControlModifier(count, (1 << count) - 1 if name == "ctrl" else 0)
        if isinstance(gate, AnnotatedOperation):
            limits.check_nesting(len(gate.modifiers) + 1, "gate modifiers")
            return AnnotatedOperation(gate.base_op, [*gate.modifiers, annotation])
        return AnnotatedOperation(gate, annotation)

    def visit_QuantumMeasurementStatement(self, node: Any, context: Any) -> Any:
        if node.target is None:
            raise InputError("a measurement must be stored in a bit, as in c[0] = measure q[0]")
        return super().visit_QuantumMeasurementStatement(node, context)

    def generic_visit(self, node: Any, context: Any = None) -> Any:
        words = re.sub("(?<=.)([A-Z])", r" \1", type(node).__name__).lower()
        raise InputError(f"this kind of statement is not supported: {words}")


def _standard_gate(name: str, constructor: Any, count: int, *angles: float) -> Any:
    if len(angles) != count:
        raise InputError(f"{name} takes {count} angles, not {len(angles)}")
    return constructor(*angles)


def import_program(text: str) -> Circuit:
    for match in _PHYSICAL_QUBIT.finditer(text):
        try:
            limits.check_qubits(whole_number(match[1], "a qubit's number") + 1)
        except InputError as error:
            raise SourceError(error, line_at(text, match.start())) from None
    importer = _Importer()
    for lines_before, statement in parse_statements(text):
        try:
            importer.run(statement)
        except MemoryError:
            raise
        except Exception as error:
            # The importer lets Python's own errors through, such as an IndexError for q[9].
            cause = re.sub(r"^\d+,\d+: ", "", str(getattr(error, "message", error)))
            raise SourceError(cause[:300], importer.line + lines_before) from None
    return importer.builder.build()
