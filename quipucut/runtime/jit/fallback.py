"""Kernels through numba's public interface alone: slower to compile, and with the same answers."""

import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from quipucut.runtime.jit.cache import compile_listeners, kernel_folder, prune
from quipucut.runtime.jit.tiers import NotCompiled, cached_only
from quipucut.runtime.jit.toolchain import toolchain_key

_our_functions: set[Callable[..., Any]] = set()
_cache_dir_lock = threading.Lock()


class _CompileListener(event.Listener):
    """Tells `compile_listeners` when numba starts to compile one of our kernels."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func in _our_functions:
            if cached_only.get():
                raise NotCompiled
            for listener in compile_listeners:
                listener()

    def on_end(self, ended: Any) -> None:
        """Nothing needs to know when compiling ends."""


event.register("numba:compile", _CompileListener())


def plain_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The function as plain numba compiles it, cached on disk where that is possible.

    numba's cache is pointed at our folder, since it would not notice that a callee changed.
    """
    _our_functions.add(function)
    with _cache_dir_lock:
        before = numba.config.CACHE_DIR
        try:
            folder = kernel_folder(function)
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "used").touch()
            prune(folder)
            numba.config.CACHE_DIR = str(folder / toolchain_key())
            return numba.njit(cache=True, **options)(function)
        except (OSError, RuntimeError):
            return numba.njit(**options)(function)
        finally:
            numba.config.CACHE_DIR = before
