"""A disk cache for compiled kernels that cannot go stale.

numba checks only the file that a kernel is written in, though the compiled code embeds every
kernel and constant that it uses. Here the cache folder is named by a hash of that file and of all
the package's files that it imports, so a change in any of them means a new folder. The folders are
outside the package, which may be read-only.
"""

import hashlib
import os
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^from (quipucut[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_UNUSABLE = (OSError, EOFError, pickle.UnpicklingError)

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
    waiting = [path]
    while waiting:
        current = waiting.pop()
        if current not in digests:
            digests[current], imports = _digest_and_imports(current)
            waiting += imports
    content = b"".join(sorted(digests.values())) + numba.__version__.encode()
    return hashlib.sha256(content).hexdigest()[:20]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._stamp = source_stamp(Path(file))
        self._line = function.__code__.co_firstlineno
        self._folder = f"{function.__module__}-{self._stamp}"

    def get_cache_path(self) -> str:
        return str(cache_directory() / "kernels" / self._folder)

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012 (numba's own attribute)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two processes that save different signatures at once would both pick the same file name."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as file:
        # Windows and some network file systems have no such lock.
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield


class KernelCache(caching.FunctionCache):
    """numba's cache in a folder named by content. If that is unusable, kernels just recompile."""

    _impl_class = _Implementation

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own version first imports all that its compiler needs, which takes 0.3 s.
        rtsys.initialize(target_context)
        try:
            compiled = self._load_overload(sig, target_context)
        except _UNUSABLE:
            compiled = None
        if compiled is None:
            for listener in compile_listeners:
                listener()
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            with _locked(Path(self.cache_path)):
                super().save_overload(sig, data)
        except _UNUSABLE:
            return
