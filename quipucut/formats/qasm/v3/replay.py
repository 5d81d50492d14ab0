"""Reading an OpenQASM 3 program as far as it is decided, and further once outcomes are known."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

from quipucut.circuit import Circuit, Program
from quipucut.circuit.program import Block, Continuation, program_of
from quipucut.errors import InputError
from quipucut.formats.qasm.v3.control import Decision, Mark, Paused, Place, ReadAgain
from quipucut.formats.qasm.v3.interpreter import End, Interpreter
from quipucut.formats.qasm.v3.pragmas import Pragmas
from quipucut.formats.qasm.v3.syntax import deep_recursion, parse_statements
from quipucut.text.source import SourceError

Statements = Iterator[tuple[int, Any]]

_CAUSES = {
    RecursionError: "calls and loops are nested too deeply",
    OverflowError: "a number is too large, or not finite",
}


class _ProgramReader:
    def __init__(
        self,
        text: str,
        pragmas: Pragmas,
        locate: Callable[[SourceError], SourceError],
    ) -> None:
        self._text, self._pragmas, self._locate = text, pragmas, locate
        self._warned: set[tuple[int, int]] = set()
        self._parsed: list[tuple[int, Any]] | None = None
        self._sizes = 0, 0

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_parsed": None}

    def _kept_statements(self) -> Statements:
        if self._parsed is None:
            self._parsed = list(parse_statements(self._text))
        return iter(self._parsed)

    def _read(self, decisions: tuple[Decision, ...], statements: Statements) -> Circuit | Program:
        # A statement that needed a pause in an earlier reading will usually need one again.
        marks = dict(decisions[-1].marks) if decisions else {}
        while True:
            with suppress(ReadAgain):
                return self._read_once(decisions, marks, statements)
            statements = self._kept_statements()

    def _read_once(
        self, decisions: tuple[Decision, ...], marks: dict[Place, Mark], statements: Statements
    ) -> Circuit | Program:
        interpreter = Interpreter(self._pragmas, decisions, marks, self._warned, self._locate)
        registers = interpreter.registers
        with suppress(End):
            for statement in statements:
                try:
                    _run(interpreter, interpreter.run, *statement)
                except Paused as paused:
                    bits, rounds = paused.args
                    registers.builder.choice(
                        Continuation(bits, partial(self._resume, decisions, marks), rounds)
                    )
                    if not decisions:
                        self._declare_rest(interpreter, chain([statement], statements))
                    return registers.paused()
        return interpreter.circuit()

    def _declare_rest(self, interpreter: Interpreter, statements: Statements) -> None:
        """A program's qubits and bits are counted before any of it runs."""
        for statement in statements:
            _run(interpreter, interpreter.reserve, *statement)
        for name in set(re.findall(r"\$\d+", self._text)):
            interpreter.registers.physical(name)

    def circuit(self) -> Circuit | Program:
        # Most programs are read once, and their statements need not all be kept.
        circuit = self._read((), parse_statements(self._text))
        self._sizes = circuit.num_qubits, getattr(circuit, "num_bits", 0)
        return circuit

    def _resume(
        self, earlier: tuple[Decision, ...], marks: dict[Place, Mark], number: int
    ) -> Block:
        """What follows the latest pause, given the outcomes at the `earlier` ones and at this."""
        try:
            with deep_recursion():
                decisions = *earlier, Decision(marks, number)
                program = program_of(self._read(decisions, self._kept_statements()))
        except SourceError as error:
            raise self._locate(error) from None
        if program.num_qubits > self._sizes[0] or program.num_bits > self._sizes[1]:
            raise InputError("the size of a register cannot depend on a measurement")
        choices = [at for at, one in enumerate(program.body) if isinstance(one, Continuation)]
        return program.body[choices[len(earlier)] + 1 :]


def _run(
    interpreter: Interpreter, run: Callable[[Any], None], lines_before: int, node: Any
) -> None:
    interpreter.lines_before = lines_before
    try:
        run(node)
    except (ValueError, ArithmeticError, RecursionError) as error:
        cause = _CAUSES.get(type(error), getattr(error, "cause", str(error)))
        raise SourceError(cause[:300], interpreter.line) from None


def interpret(
    text: str, pragmas: Pragmas, locate: Callable[[SourceError], SourceError]
) -> Circuit | Program:
    """The circuit of a program, in which the gates that `pragmas` names are defined.

    `locate` gives the place in its file of a fault that shows only when the program runs.
    """
    with deep_recursion():
        return _ProgramReader(text, pragmas, locate).circuit()
