"""Qiskit's branches and loops."""

import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from typing import Any

from qiskit.circuit import CASE_DEFAULT
from qiskit.circuit.classical import expr

from quipucut.circuit import CircuitBuilder, formulas, limits
from quipucut.errors import InputError
from quipucut.formats.qiskit.expressions import Expressions

Play = Callable[[Any], None]
"""Plays one of an operation's blocks on its qubits and bits."""


def _jumps(body: Any) -> Iterator[str]:
    """The breaks and continues that belong to the loop with this body."""
    for step in body.data:
        if step.name in ("break_loop", "continue_loop"):
            yield step.name
        elif step.is_control_flow() and step.name not in ("for_loop", "while_loop"):
            for block in step.operation.blocks:
                yield from _jumps(block)


class ControlFlow:
    def __init__(self, builder: CircuitBuilder) -> None:
        self._builder, self._expressions = builder, Expressions(builder)
        self._continued: list[bool] = []
        """For each open loop, whether its rounds are sections of their own."""

    def apply(self, operation: Any, places: Mapping[Any, int], play: Play) -> None:
        builder, expressions = self._builder, self._expressions
        match operation.name:
            case "box":
                play(operation.body)
            case "store":
                expressions.store(operation.lvalue, operation.rvalue, places)
            case "if_else":
                then, *otherwise = operation.blocks
                with builder.if_test(*expressions.condition(operation.condition, places)):
                    play(then)
                if otherwise:
                    with builder.else_():
                        play(otherwise[0])
            case "switch_case":
                self._switch(operation, places, play)
            case "while_loop":
                with builder.while_loop(*expressions.condition(operation.condition, places)):
                    self._round(operation.blocks[0], set(_jumps(operation.blocks[0])), play)
            case "for_loop":
                self._for(operation, play)
            case "break_loop" | "continue_loop" if self._continued:
                builder.break_loop(1 + (operation.name == "break_loop" and self._continued[-1]))
            case "break_loop" | "continue_loop":
                raise InputError(f"{operation.name} is outside any loop")
            case name:
                raise InputError(f"this kind of control flow is not supported: {name}")

    def _switch(self, operation: Any, places: Mapping[Any, int], play: Play) -> None:
        digits = self._expressions.value(operation.target, places)
        if any(isinstance(digit, formulas.Unknown) for digit in digits):
            # A case may change the bits that chose it.
            copy = [self._builder.scratch_bit() for _ in digits]
            formulas.store_all(self._builder, copy, digits)
            digits = list(map(formulas.bit, copy))
        target, taken = formulas.number_of(digits), set[int]()
        for labels, block in operation.cases_specifier():
            if CASE_DEFAULT in labels:
                chosen = formulas.apply(operator.contains, frozenset(taken), target)
                chosen = formulas.apply(operator.not_, chosen)
            else:
                chosen = formulas.apply(operator.contains, frozenset(labels), target)
                taken.update(labels)
            with self._builder.if_test(*formulas.condition(chosen)):
                play(block)

    def _round(self, body: Any, jumps: set[str], play: Play) -> None:
        self._continued.append("continue_loop" in jumps)
        with self._builder.section() if self._continued[-1] else nullcontext():
            play(body)
        self._continued.pop()

    def _for(self, operation: Any, play: Play) -> None:
        values, variable, body = operation.params
        if not isinstance(values, range | tuple):
            raise InputError("a for_loop must run over a range or a list of numbers")
        limits.check_gates(len(values) * max(len(body), 1))
        jumps = set(_jumps(body))
        with self._builder.section() if "break_loop" in jumps else nullcontext():
            for value in values:
                bound = body
                if isinstance(variable, expr.Var):
                    self._expressions.bind(variable, value)
                elif variable is not None and variable in body.parameters:
                    bound = body.assign_parameters({variable: value})
                self._round(bound, jumps, play)
