"""The one place where files become text."""

import codecs
import os
import re
import sys
from contextlib import nullcontext

from quipucut.circuit.limits import MAX_FILE_BYTES
from quipucut.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f]")
_SPACES = re.compile("[\v\f\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060]")
_CHUNK = 1 << 16


def source_name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in that nearly every other byte is zero.
    even, odd = data[0:512:2], data[1:512:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 8 * low.count(0) < len(low):
            return encoding
    return "utf-8"


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, and failing those Latin-1, which only comments can need."""
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"this is a binary file, or damaged {encoding.upper()}") from None
        return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def tidy(text: str) -> str:
    r"""Plain line ends and spaces, without a byte-order mark.

    >>> tidy("\ufeffh\xa0q;\r\nx q;\r")
    'h q;\nx q;\n'
    """
    text = re.sub("\r\r\n|\r\n?", "\n", text) if "\r" in text else text
    text = text.rstrip("\x1a")  # DOS's end-of-file mark
    if not text.isascii() or "\f" in text or "\v" in text:
        text = _INVISIBLE.sub("", _SPACES.sub(" ", text))
    if _CONTROL.search(text):
        raise InputError("this is a binary file, not text")
    return text


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    if path == "-" and sys.stdin is None:
        raise InputError("it is closed")
    chunks: list[bytes] = []
    total = 0
    # A pipe has no size to check beforehand.
    size = 0 if path == "-" else os.stat(path).st_size
    with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        while max(size, total) <= MAX_FILE_BYTES:
            if not (chunk := file.read(max(size - total, _CHUNK))):
                return b"".join(chunks)
            chunks.append(chunk)
            total += len(chunk)
    raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES:,} bytes")


def read_text(path: str | os.PathLike[str], *, tidied: bool = True) -> str:
    """A file's text, however it was saved. "-" is standard input."""
    try:
        text = decode(_read_bytes(path))
        return tidy(text) if tidied else text
    except OSError as error:
        raise InputError(f"{source_name(path)}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{source_name(path)}: {error}") from None
