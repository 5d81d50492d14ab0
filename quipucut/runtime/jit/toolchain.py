"""What compiled code depends on besides its source, and the warning when numba does not fit."""

import hashlib
import sys
import warnings
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES

import llvmlite
import numba
import numpy as np


@cache
def toolchain_key() -> str:
    """A hash that two processes share only if one can load the other's code.

    Python 3.14 and its free-threaded build lay objects out differently, and only the ABI flags tell
    them apart. On Windows those show only in the suffix of extension modules.
    """
    interpreter = sys.implementation.cache_tag, getattr(sys, "abiflags", ""), EXTENSION_SUFFIXES
    libraries = numba.__version__, llvmlite.__version__, np.__version__
    settings = numba.config.OPT, numba.config.BOUNDSCHECK
    return hashlib.sha256(repr((interpreter, libraries, settings)).encode()).hexdigest()[:16]


def warn_of_plain_numba(reason: str) -> None:
    warnings.warn(
        f"quipu-cut cannot link its kernels with numba {numba.__version__}, as {reason}. Plain "
        "numba takes over: the answers are the same, but compiling takes several times as long and "
        "some queries run more slowly. Set QUIPUCUT_PLAIN_NUMBA=1 to accept this without a warning",
        RuntimeWarning,
        stacklevel=2,
    )
