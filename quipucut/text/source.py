"""Where in a file a fault is, and the small pieces that every reader parses alike."""

import re
from collections.abc import Iterator

from quipucut.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?(inf|infinity|nan)", re.ASCII | re.I)
_LINE = re.compile(r"^.*", re.MULTILINE)


class SourceError(InputError):
    """A fault on a line, of the file being read unless `file` names one that it includes."""

    def __init__(self, cause: object, line: int, file: str | None = None) -> None:
        super().__init__(str(cause), line, file)
        self.cause, self.line, self.file = str(cause), line, file

    def __str__(self) -> str:
        return f"{self.file + ', ' if self.file else ''}line {self.line}: {self.cause}"


def quoted(text: str) -> str:
    """A piece of the input, short enough for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def whole_number(word: str, what: str) -> int:
    if not (word.isascii() and word.isdigit()):
        raise InputError(f"{what} must be a whole number, not {quoted(word)}")
    if len(word.lstrip("0")) > 18:
        raise InputError(f"{what} is too large: {quoted(word)}")
    return int(word[-18:])


def real_number(word: str) -> float:
    if len(word) > 1000 or not _NUMBER.fullmatch(word):
        raise InputError(f"{quoted(word)} is not a number")
    return float(word)


def code_lines(text: str) -> Iterator[tuple[int, str]]:
    """The number and content of each line that holds more than a # comment."""
    for number, match in enumerate(_LINE.finditer(text), 1):
        if code := match[0].partition("#")[0].strip():
            yield number, code
