"""The one place where files become text, however they were saved."""

import json
import os
import re
import sys
from contextlib import nullcontext

from quipucut.errors import InputError

MAX_FILE_BYTES = 1 << 30
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f]")
_SPACES = re.compile("[\v\f\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060]")
_CHUNK = 1 << 16


def source_name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def decode(data: bytes) -> str:
    r"""The text of UTF-8, UTF-16 or UTF-32 bytes. Any other byte is spelt out, as in \xe9.

    That is harmless in a Latin-1 comment, and anywhere else it is refused with its line. Latin-1's
    non-breaking space becomes a space.

    >>> decode("H 0 # é".encode("latin-1"))
    'H 0 # \\xe9'
    """
    return data.decode(json.detect_encoding(data), "backslashreplace").replace(r"\xa0", " ")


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
