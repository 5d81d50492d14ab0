"""Kernels through numba's public interface alone: slower to compile, and with the same answers."""

import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from quipucut.runtime.jit.cache import compile_listeners, kernel_folder, prune
from quipucut.runtime.jit.tiers import NotCompiled, cached_only
from quipucut.runtime.jit.toolchain import toolchain_key

_ours: set[Callable[..., Any]] = set()
_setting = threading.Lock()


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func in _ours:
            if cached_only.get():
                raise NotCompiled
            for listener in compile_listeners:
                listener()

    def on_end(self, ended: Any) -> None:
        """Only the start of a wait is announced."""


event.register("numba:compile", _Announcer())


def plain_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """numba's cache is pointed at our folder, since it would not notice that a callee changed."""
    _ours.add(function)
    with _setting:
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
