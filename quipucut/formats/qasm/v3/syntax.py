"""The statements of an OpenQASM 3 program, from the language's reference parser."""

import io
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from typing import Any

import openqasm3
from antlr4 import CommonTokenStream, InputStream, PredictionMode
from antlr4.error.ErrorListener import ErrorListener
from openqasm3.parser import QASMNodeVisitor, qasm3Lexer, qasm3Parser

from quipucut.circuit import limits
from quipucut.errors import InputError
from quipucut.text.source import SourceError, line_at, quoted

_BOUNDARY = re.compile(r"[{}]|;[ \t]*\n(?!\s*else\b)")
# The parser's tree takes kilobytes for each statement, so it is built for a piece at a time.
_PIECE = 20_000
_FRAMES_PER_LEVEL = 40
_RECURSION = threading.RLock()


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Room for the deepest nesting allowed, which Python's own limit on recursion does not give."""
    with _RECURSION:
        usual = sys.getrecursionlimit()
        sys.setrecursionlimit(usual + _FRAMES_PER_LEVEL * limits.MAX_NESTING)
        try:
            yield
        finally:
            sys.setrecursionlimit(usual)


class _SyntaxErrorListener(ErrorListener):
    def syntaxError(self, *details: Any) -> None:
        raise SyntaxError


def _pieces(text: str) -> Iterator[str]:
    start = depth = 0
    for match in _BOUNDARY.finditer(text):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        if depth == 0 and match[0][0] == ";" and match.end() - start > _PIECE:
            yield text[start : match.end()]
            start = match.end()
    yield text[start:]


def _parse_quickly(piece: str) -> Any:
    """Parse without looking at a rule's context, which is many times faster.

    ANTLR then gives either the same tree or an error, and for an error this gives None.
    """
    lexer, complaints = qasm3Lexer(InputStream(piece)), _SyntaxErrorListener()
    parser = qasm3Parser(CommonTokenStream(lexer))
    for recogniser in (lexer, parser):
        recogniser.removeErrorListeners()
        recogniser.addErrorListener(complaints)
    parser._interp.predictionMode = PredictionMode.SLL
    try:
        return QASMNodeVisitor().visitProgram(parser.program())
    except SyntaxError:
        return None


def _parse(piece: str) -> Any:
    try:
        if (program := _parse_quickly(piece)) is not None:
            return program.statements
        # The parser prints its complaints as well as raising them.
        with redirect_stderr(io.StringIO()):
            return openqasm3.parse(piece).statements
    except RecursionError:
        raise InputError("an expression is too long, or statements are nested too deeply") from None
    except MemoryError:
        raise
    except Exception as error:
        cause = error.__cause__
        token = getattr(cause.args[0] if cause and cause.args else None, "offendingToken", None)
        if token is not None:
            found = "the end of the file" if token.text == "<EOF>" else quoted(token.text)
            line = min(token.line, line_at(piece, len(piece.rstrip())))
            raise SourceError(f"syntax error at {found}", line) from None
        if place := re.match(r"L(\d+):C\d+: (.*)", str(error)):
            raise SourceError(place[2][:300], int(place[1])) from None
        raise InputError(f"syntax error: {str(error)[:300]}") from None


def parse_statements(text: str) -> Iterator[tuple[int, Any]]:
    """Each outermost statement, as a pair: the offset of its line numbers, and the statement."""
    lines_before = 0
    for piece in _pieces(text):
        try:
            statements = _parse(piece) if piece.strip() else []
        except SourceError as error:
            raise SourceError(error.cause, error.line + lines_before) from None
        for statement in statements:
            yield lines_before, statement
        lines_before += piece.count("\n")
