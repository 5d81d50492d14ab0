"""The one way to write a file: it is replaced whole, or left as it was."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from quipucut.errors import QuipuCutError

_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
_drafts: set[str] = set()


class WriteError(QuipuCutError):
    """A file could not be written. `reason` is the system's, such as "Permission denied"."""

    def __init__(self, path: str, reason: str) -> None:
        super().__init__(path, reason)
        self.path, self.reason = path, reason

    def __str__(self) -> str:
        return f"{self.path}: cannot be written: {self.reason}"


def _descriptor(path: str) -> int | None:
    """The open file that a path such as /dev/stdout or /dev/fd/3 stands for."""
    folder, name = os.path.split(path := os.path.abspath(path))
    if folder in ("/dev/fd", "/proc/self/fd") and name.isdecimal():
        return int(name)
    return _STANDARD_STREAMS.get(path)


@contextmanager
def _replacing(target: str, old: os.stat_result | None) -> Iterator[BinaryIO]:
    # A rename needs only the folder's permission, and would pass over a read-only file's.
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = os.path.join(os.path.dirname(target), f".quipucut-{os.urandom(8).hex()}.tmp")
    _drafts.add(draft)
    try:
        with open(draft, "xb") as file:
            if old:
                with suppress(OSError, AttributeError):  # Few users may give a file away.
                    os.chown(draft, old.st_uid, old.st_gid)
                with suppress(OSError):  # Some file systems have no permissions.
                    os.chmod(draft, stat.S_IMODE(old.st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            os.unlink(draft)
        _drafts.discard(draft)


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` when the block ends without an exception.

    A symbolic link is followed, and a replaced file keeps its permissions. A pipe, a device or
    /dev/stdout has no old contents to keep, and is written directly. The folder must exist.

    Raises:
        WriteError: It names `path` and the cause.
    """
    name = os.fspath(path)
    try:
        old = os.stat(name) if os.path.exists(name) else None
        if (descriptor := _descriptor(name)) is not None:
            with open(descriptor, "wb", closefd=False) as file:
                yield file
        elif (old and not stat.S_ISREG(old.st_mode)) or not os.path.basename(name):
            with open(name, "wb") as file:
                yield file
        else:
            with _replacing(os.path.realpath(name), old) as draft:
                yield draft
    except BrokenPipeError:
        raise
    except OSError as error:
        raise WriteError(name, error.strerror or str(error)) from None


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace a file's contents, as `atomic_write` does."""
    with atomic_write(path) as file:
        file.write(data)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace a file's contents with UTF-8 text, as `atomic_write` does. Line ends are kept."""
    write_bytes(path, text.encode("utf-8", "surrogateescape"))


def discard_drafts() -> None:
    """Delete the unfinished files, for a process that is about to exit without unwinding."""
    for draft in list(_drafts):
        with suppress(OSError):
            os.unlink(draft)
