"""Where compiled kernels are kept, in a way that cannot go stale. Nothing here imports numba.

numba checks only the file that a kernel is written in, though the compiled code embeds every
kernel and constant that it uses. Here the folder is named by a hash of that file and of all the
package's files that it imports, so a change in any of them means a new folder. The folders are
outside the package, which may be read-only.

Each kernel is one file that starts with its own checksum and is put in place whole. There is no
index to damage, processes need no lock, and a bad file is simply compiled and written again.
"""

import hashlib
import os
import re
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[3]
_IMPORT = re.compile(rb"^from (quipucut[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_FOLDER = re.compile(r"[\w.]+-[0-9a-f]{20}")
_HEADER = b"quipucut kernel 2\n"
_DAY = 86400.0
_UNUSED_DAYS = 30
_REPLACED_DAYS = 1
"""Another installation may still use a module's other folders, so they are not removed at once."""

compile_listeners: list[Callable[[], None]] = []
"""Called whenever a kernel is missing from the cache and has to be compiled."""


def cache_directory() -> Path:
    """`QUIPUCUT_CACHE_DIR`, or `quipucut` in the user's cache folder."""
    if chosen := os.environ.get("QUIPUCUT_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "quipucut"


@cache
def _digest_and_imports(path: Path) -> tuple[bytes, list[Path]]:
    source = path.read_bytes()
    candidates = []
    for module, names in _IMPORT.findall(source):
        base = _ROOT.joinpath(*module.decode().split("."))
        if base.is_dir():
            candidates.append(base / "__init__.py")
            candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
        else:
            candidates.append(base.with_suffix(".py"))
    return hashlib.sha256(source).digest(), [path for path in candidates if path.is_file()]


@cache
def source_stamp(path: Path) -> str:
    """A hash of a file and of all that it reaches by top-level `from quipucut... import`."""
    digests: dict[Path, bytes] = {}
    # The files that compile it count too, however they are imported.
    waiting = [path, *(Path(__file__).with_name(name) for name in ("decorators.py", "compiler.py"))]
    while waiting:
        current = waiting.pop()
        if current not in digests:
            digests[current], imports = _digest_and_imports(current)
            waiting += imports
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:20]


def kernel_folder(function: Callable[..., object]) -> Path:
    """The cache's folder for a function's module. Raises OSError if its source is in no file."""
    stamp = source_stamp(Path(function.__code__.co_filename))
    return cache_directory() / "kernels" / f"{function.__module__}-{stamp}"


def read(path: Path) -> bytes | None:
    """What `write` stored, or None if the file is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    data = stored[len(_HEADER) + 32 :]
    if not stored.startswith(_HEADER + hashlib.sha256(data).digest()):
        return None
    with suppress(OSError):
        os.utime(path.parent)
    return data


def write(path: Path, data: bytes) -> bool:
    """Store a kernel, and return whether that worked. If not, it serves this process alone."""
    draft = path.with_name(f"{path.name}.{os.urandom(6).hex()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_HEADER + hashlib.sha256(data).digest() + data)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    prune(path.parent)
    return True


@cache
def prune(current: Path) -> None:
    """Remove the folders that `current` replaces, and any that has long been unused."""
    module = current.name.rpartition("-")[0]
    with suppress(OSError):
        for folder in list(current.parent.iterdir()):
            days = _REPLACED_DAYS if folder.name.startswith(f"{module}-") else _UNUSED_DAYS
            with suppress(OSError):
                old = time.time() - folder.stat().st_mtime > days * _DAY
                if old and folder != current and _FOLDER.fullmatch(folder.name):
                    shutil.rmtree(folder)
