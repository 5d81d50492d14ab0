"""OpenQASM as people write it, brought to the form that Qiskit's parsers take, line for line."""

import re
import sys
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path

from quipucut.circuit import limits
from quipucut.errors import InputError
from quipucut.text.files import MAX_FILE_BYTES, read_text
from quipucut.text.source import SourceError, line_at, quoted

RENAMED = "zq_"
"""Put before a name that OpenQASM 2 forbids, and taken off again in messages.

Followed by `u` and six hexadecimal digits, it stands for a letter that is not ASCII.
"""

CONDITIONAL = re.compile(r"\s*+\((?P<test>[^()]*+)\)\s*+(?P<head>\w++)(?P<rest>.*)", re.DOTALL)
"""What follows OpenQASM 2's `if`."""

_COMMENT = re.compile(r'"[^"\n]{0,1000}"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]{0,1000})["']\s*;""", re.IGNORECASE)
_VERSION = re.compile(r"\A\s*OPENQASM\s+(\d{1,9})(?:\.\d+)*[ \t]*;?", re.IGNORECASE)
_STATEMENT = re.compile(r"\s*(\w*)([^;{}]*)([;{}]|\Z)")
_ESCAPED = re.compile(rf"{RENAMED}u([0-9a-f]{{6}})")
_BRACKETS = {"brackets": re.compile(r"[()\[\]]"), "loops and blocks": re.compile(r"[{}]")}
_TYPOGRAPHY = str.maketrans("−–“”‘’×", "--\"\"''*")
_BUILT_IN_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")


def blank(text: str) -> str:
    """White space to replace a text, with the same line breaks so that line numbers are kept."""
    return " " + "\n" * text.count("\n")


def _without_comments(text: str) -> str:
    def replace(match: re.Match[str]) -> str:
        if match[0].startswith("/*") and not match[0].endswith("*/", 2):
            raise SourceError("a /* comment is never closed", line_at(text, match.start()))
        return match[0] if match[0].startswith('"') else blank(match[0])

    text = _COMMENT.sub(replace, text)
    if not text.isascii():
        text = re.sub(r"(?<=[\d.])π", "*π", text.translate(_TYPOGRAPHY))
        text = re.sub(r"\bπ\b", "pi", text)
        # Greek mu and the micro sign look alike, and the parser knows only one.
        text = re.sub(r"(?<![\w.])([\d.][\d._e+-]{0,40}[ \t]*)[\u03bc\xb5]s\b", r"\1us", text)
    return text


class Source:
    """One text without comments, version line or includes, and where each line came from.

    Attributes:
        version: The major version that the file declares, if it does. Otherwise a `gphase`, whose
            sign depends on it, means 3 unless the file includes version 2's library.
    """

    def __init__(self, text: str, folder: Path | None) -> None:
        self.version: int | None = None
        self.includes: set[str] = set()
        self._folder = folder
        self._pieces: list[str] = []
        self._origins: list[tuple[int, str | None, int]] = []
        self._next_line = 1
        self._size = 0
        self._add(text, [])
        self.text = "".join(self._pieces)
        self._pieces.clear()
        if self.version is None and "qelib1.inc" not in self.includes and "gphase" in self.text:
            self.version = 3

    def locate(self, error: SourceError) -> SourceError:
        """The same error, with the file and the line from which the faulty text came."""
        index = bisect_right(self._origins, error.line, key=lambda origin: origin[0]) - 1
        start, file, first = self._origins[max(index, 0)]
        cause = _ESCAPED.sub(lambda code: chr(min(int(code[1], 16), sys.maxunicode)), error.cause)
        return SourceError(cause.replace(RENAMED, ""), error.line - start + first, file)

    def _append(self, piece: str, file: str | None, first_line: int) -> int:
        lines = piece.count("\n")
        self._origins.append((self._next_line, file, first_line))
        self._pieces += [piece, "\n"]
        self._next_line += lines + 1
        return first_line + lines

    def _add(self, text: str, within: list[Path]) -> None:
        file = str(within[-1]) if within else None
        try:
            text = _without_comments(text)
        except SourceError as error:
            raise SourceError(error.cause, error.line, file) from None
        if version := _VERSION.match(text):
            self.version = self.version if within else int(version[1])
            text = blank(version[0]) + text[version.end() :]
        done, line = 0, 1
        for match in _INCLUDE.finditer(text):
            line = self._append(text[done : match.start()], file, line)
            done = match.end()
            self.includes.add(match[1])
            try:
                if match[1].lower() not in _BUILT_IN_INCLUDES:
                    self._include(match[1], within)
            except SourceError:
                raise
            except InputError as error:
                raise SourceError(error, line, file) from None
            line += match[0].count("\n")
        self._append(text[done:], file, line)

    def _include(self, name: str, within: list[Path]) -> None:
        if self._folder is None:
            raise InputError(f"cannot include {quoted(name)}: only a file can include another")
        path = self._folder / name
        try:
            beside = path.resolve().parent == self._folder.resolve()
            present = beside and path.is_file()
        except (OSError, RuntimeError):
            beside, present = True, False
        if not beside:
            raise InputError(f"cannot include {quoted(name)}: include reads only beside the file")
        if not present:
            raise InputError(f"cannot include {quoted(name)}: there is no such file beside it")
        if path in within:
            raise InputError(f"{quoted(name)} includes itself")
        limits.check_nesting(len(within) + 1, "includes")
        limits.check_limit(len(self._origins) // 2, limits.MAX_INCLUDES, "includes")
        self._size += path.stat().st_size
        limits.check_limit(self._size, MAX_FILE_BYTES, "bytes in included files")
        self._add(read_text(path), [*within, path])


def statements(text: str) -> Iterator[re.Match[str]]:
    """A match for each statement: its first word, its rest, and the ; { or } that ends it."""
    return _STATEMENT.finditer(text)


def check_brackets(text: str) -> None:
    """Refuse brackets that are nested so deeply that a parser's recursion would overflow."""
    text = re.sub(r"\[\d+\]", "", text)
    for what, pattern in _BRACKETS.items():
        depth = 0
        for match in pattern.finditer(text):
            depth = depth + 1 if match[0] in "([{" else max(depth - 1, 0)
            if depth > limits.MAX_NESTING:
                try:
                    limits.check_nesting(depth, what)
                except InputError as error:
                    raise SourceError(error, line_at(text, match.start())) from None
