"""Kernels as plain Python, for work that takes less time than compiling or even loading them.

A kernel's module is run once more, privately, with stand-ins for the modules that import numba.
Its numbers are numpy's scalars, so that words wrap around and floats overflow as when compiled.
Tests check that a kernel gives the same results this way as when it is compiled.
"""

import builtins
import math
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

import numpy as np

_WORD = (1 << 64) - 1
_SCALARS: dict[type, type] = {int: np.int64, float: np.float64, complex: np.complex128}
_LANES = np.arange(8)


def _scalar(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_scalar, value))
    return _SCALARS[type(value)](value) if type(value) in _SCALARS else value


def _on_scalars(function: Any) -> Any:
    """Stands in for the decorators: it turns the function's constants into numpy's scalars."""
    constants = _scalar(function.__code__.co_consts)
    function.__code__ = function.__code__.replace(co_consts=constants)
    return function


def _store(table: np.ndarray, index: int, quad: np.ndarray) -> None:
    table[index : index + 4] = quad.view(np.complex128)


def _trailing_zeros(word: Any) -> Any:
    return np.int64((int(word) & -int(word)).bit_length() - 1 if word else 64)


_STAND_INS = {
    "math": SimpleNamespace(**vars(math) | {"log2": np.log2, "ldexp": np.ldexp, "sqrt": np.sqrt}),
    "quipucut.runtime.jit.decorators": SimpleNamespace(
        kernel=_on_scalars, nonallocating=_on_scalars
    ),
    "quipucut.runtime.jit.intrinsics.bits": SimpleNamespace(
        popcount=lambda word: np.int64((int(word) & _WORD).bit_count()),
        leading_zeros=lambda word: np.int64(64 - (int(word) & _WORD).bit_length()),
        trailing_zeros=_trailing_zeros,
        lowest_bit=lambda word: np.int64(word) & -np.int64(word),
        without_lowest_bit=lambda word: np.int64(word) & np.int64(word) - 1,
        multiply_add=lambda word, factor, addend: np.int64(word) * factor + addend,
    ),
    "quipucut.runtime.jit.intrinsics.simd": SimpleNamespace(
        load=lambda table, index: table[index : index + 4].view(np.float64).copy(),
        store=_store,
        prefetch=lambda table, index: None,
        repeat=lambda real, imag: np.array([real, imag] * 4, np.float64),
        lane_signs=lambda z: (-1.0) ** np.bitwise_count(_LANES // 2 & z),
        xor_lanes=lambda quad, x: quad[_LANES ^ 2 * (x & 3)],
        swap_parts=lambda quad: quad[_LANES ^ 1],
        add=np.add,
        subtract=np.subtract,
        multiply=np.multiply,
        scale=lambda quad, real, imag: quad * real + quad[_LANES ^ 1] * imag,
    ),
}


def _import(name: str, *details: Any) -> Any:
    if name in _STAND_INS:
        return _STAND_INS[name]
    return interpreted(name) if name.startswith("quipucut.") else __import__(name, *details)


@cache
def interpreted(name: str) -> Any:
    """A copy of the module `name` whose kernels are plain Python, to be run through `call`."""
    spec: Any = find_spec(name)
    code = spec.loader.get_code(name)
    if "quipucut.runtime.jit.decorators" not in code.co_names:  # It has no kernels.
        return __import__(name, fromlist=["*"])
    own = {"__import__": _import, "range": np.arange, "len": lambda sized: np.int64(len(sized))}
    names = {"__name__": name, "__builtins__": vars(builtins) | own}
    exec(code, names)
    return SimpleNamespace(**names)


def call(kernel: Callable[..., tuple[Any, ...]], *arguments: Any) -> tuple[Any, ...]:
    """Run an interpreted kernel that returns several scalars."""
    with np.errstate(all="ignore"):
        return tuple(np.asarray(value).item() for value in kernel(*_scalar(arguments)))
