"""An OpenQASM 3 program's gate definitions, and its calls of gates."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from openqasm3 import ast

from quipucut.circuit import Circuit, CircuitBuilder, limits
from quipucut.errors import InputError
from quipucut.formats.qasm.v3 import gates
from quipucut.formats.qasm.v3.budget import Budget
from quipucut.formats.qasm.v3.expressions import ExpressionEvaluator, Variable
from quipucut.formats.qasm.v3.values import QubitRegister, as_real
from quipucut.formats.qiskit.gates import as_standard_gate
from quipucut.text.source import quoted

_MOST_BLOCKS_KEPT = 100_000


class _LoweredBody(NamedTuple):
    block: Circuit
    steps: int
    changes: int | None
    """If the body read a variable: `Control.changes` at that time. A later change outdates it."""


def _gate_calls(statements: Iterable[Any]) -> Iterator[str]:
    for statement in statements:
        if isinstance(statement, ast.QuantumGate):
            yield statement.name.name
        for field in ("block", "body", "if_block", "else_block", "statements"):
            yield from _gate_calls(getattr(statement, field, ()))


class GateCalls:
    """Records gates on a builder. A defined gate is lowered once for each set of angles.

    Args:
        run_block: Runs statements in a new scope that holds the variables given.
    """

    def __init__(
        self,
        builder: CircuitBuilder,
        evaluator: ExpressionEvaluator,
        budget: Budget,
        run_block: Callable[[Sequence[Any], dict[str, Variable]], None],
    ) -> None:
        self.defined: dict[str, gates.GateDefinition] = {}
        self.bound: dict[str, gates.GateDefinition] = {}
        """What the names in the open gate's body meant where it was defined."""
        self._builder, self._evaluator, self._budget = builder, evaluator, budget
        self._run_block = run_block
        self._blocks: dict[tuple[Any, ...], _LoweredBody] = {}

    def call(self, node: Any) -> None:
        self._evaluator.control.split(node, self._call)

    def _call(self, node: Any) -> None:
        if isinstance(node, ast.QuantumPhase):
            self._apply("gphase", gates.GLOBAL_PHASE, [node.argument], node)
        else:
            self._apply(node.name.name, self._gate(node.name.name), node.arguments, node)

    def _gate(self, name: str) -> gates.GateDefinition:
        return self.bound.get(name) or self.defined.get(name) or gates.known_gate(name)

    def define(self, node: Any, size: int) -> None:
        name = node.name.name
        names = [identifier.name for identifier in (*node.arguments, *node.qubits)]
        if len(set(names)) < len(names):
            raise InputError(f"the gate {quoted(name)} has two arguments of one name")
        # Names are bound now, so that a later `gate x` does not change what this one does.
        used = {call: self._gate(call) for call in _gate_calls(node.body)}
        depth = 1 + max((gate.depth for gate in used.values()), default=0)
        limits.check_nesting(depth, "gate definitions")
        lower = partial(self._lower_defined, node, used)
        self.defined[name] = gates.GateDefinition(
            len(node.arguments), len(node.qubits), lower, size, depth
        )

    def _lower_defined(
        self,
        node: Any,
        used: dict[str, gates.GateDefinition],
        builder: CircuitBuilder,
        *arguments: Any,
    ) -> None:
        angles, qubits = arguments[: len(node.arguments)], arguments[len(node.arguments) :]
        key, evaluator = (node.name.name, *angles), self._evaluator
        if (body := self._blocks.get(key)) and body.changes in (None, evaluator.control.changes):
            self._budget.count(body.steps)
            evaluator.globals_read += body.changes is not None
        else:
            before, read = self._budget.steps, evaluator.globals_read
            block = as_standard_gate(key[0], list(angles), self._open_body(node, used, angles))
            if len(self._blocks) > _MOST_BLOCKS_KEPT:
                self._blocks.clear()
            changes = None if evaluator.globals_read == read else evaluator.control.changes
            body = self._blocks[key] = _LoweredBody(block, self._budget.steps - before, changes)
        builder.compose(body.block, qubits)

    def _open_body(
        self, node: Any, used: dict[str, gates.GateDefinition], angles: Sequence[float]
    ) -> Circuit:
        """Run a definition's body on a builder of its own, and return the block of gates."""
        values = [
            *angles,
            *(QubitRegister([qubit], single=True) for qubit in range(len(node.qubits))),
        ]
        names = [identifier.name for identifier in (*node.arguments, *node.qubits)]
        outer = self._builder, self.bound
        self._builder, self.bound = CircuitBuilder(len(node.qubits)), used
        with self._evaluator.calling(gate=True):
            self._run_block(node.body, dict(zip(names, map(Variable, values), strict=True)))
        if self._builder.is_dynamic:
            raise InputError("a gate cannot hold noise; put the pragma after its call")
        block = self._builder.build()
        self._builder, self.bound = outer
        return block

    def _modifiers(self, nodes: Sequence[Any]) -> tuple[list[float], list[int]]:
        """The powers, innermost first, and the value of each control."""
        limits.check_nesting(len(nodes), "gate modifiers")
        powers: list[float] = []
        controls: list[int] = []
        for node in nodes:
            name, argument = node.modifier.name, node.argument
            if name in ("inv", "pow"):
                powers.append(-1.0 if name == "inv" else as_real(self._evaluator.known(argument)))
            else:
                count = 1 if argument is None else self._evaluator.size(argument)
                total = len(controls) + count
                limits.check_limit(total, limits.MAX_CONTROLS, "controls on one gate")
                controls += [int(name == "ctrl")] * count
        return powers[::-1], controls

    def _apply(
        self, name: str, gate: gates.GateDefinition, arguments: Sequence[Any], node: Any
    ) -> None:
        evaluator = self._evaluator
        if not 0 <= (missing := gate.num_angles - len(arguments)) <= len(gate.defaults):
            raise InputError(f"{name} takes {gate.num_angles} angles, not {len(arguments)}")
        angles = [as_real(evaluator.known(argument)) for argument in arguments]
        angles += gate.defaults[len(gate.defaults) - missing :]
        powers, controls = self._modifiers(node.modifiers)
        read, width = evaluator.variables_read, len(controls) + gate.num_qubits
        operands = [evaluator.qubits(operand) for operand in node.qubits]
        if gate is gates.GLOBAL_PHASE:
            # It may name qubits after its controls, and is one phase however many they are.
            operands = operands[:width]
        if len(operands) != width:
            raise InputError(f"{name} takes {width} qubits here, not {len(operands)}")
        count, calls = gates.broadcast(operands)
        self._budget.expect(
            count * gate.size, self._budget.passes if evaluator.variables_read == read else 1
        )
        self._budget.count(count - 1)
        if not node.modifiers:
            for qubits in calls:
                gate.lower(self._builder, *angles, *qubits)
            return
        block = gates.modified(gate.block(angles), powers, controls)
        self._budget.count(count * block.num_gates * any(abs(exponent) > 1 for exponent in powers))
        for qubits in calls:
            self._builder.compose(block, qubits)
