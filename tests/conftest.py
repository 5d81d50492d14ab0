"""Keeps the tests, and the processes that they start, away from the user's own calibration."""

import os
import sys
import tempfile
from pathlib import Path

import pytest

from quipucut.runtime.jit import entries
from quipucut.runtime.jit.compiler import Kernel
from quipucut.runtime.jit.tiers import use_kernels

# Set on import, because collecting a test module may already load the costs.
_FOLDER = tempfile.TemporaryDirectory(prefix="quipucut-tests-")
os.environ["QUIPUCUT_CALIBRATION"] = str(Path(_FOLDER.name) / "calibration.json")

# Otherwise numpy would answer for small circuits, whichever kernels a test was written for.
use_kernels()


_undeclared = []
_compile = Kernel.compile


def _noting_undeclared(kernel, arguments):
    caller = sys._getframe(1)
    while caller.f_globals["__name__"].startswith("numba."):
        caller = caller.f_back
    known = entries.as_declared(kernel, arguments) in entries.declared(entries.ENTRIES, kernel)
    if caller.f_globals["__name__"].startswith("quipucut.") and not known:
        _undeclared.append(f"{kernel.__module__}.{kernel.__name__}{arguments}")
    return _compile(kernel, arguments)


Kernel.compile = _noting_undeclared


@pytest.fixture(autouse=True)
def warm_compiles_all_that_is_called():
    yield
    calls, _undeclared[:] = list(_undeclared), []
    assert not calls, "their packages' kernel_signatures.py lack these"
    assert Kernel.fits, "a kernel fell back to plain numba"


def pytest_unconfigure():
    _FOLDER.cleanup()


@pytest.fixture(autouse=True)
def built_in_costs():
    """A test that calibrates must not change the plans of those after it."""
    from quipucut.costs.constants import current_costs

    yield
    (Path(_FOLDER.name) / "calibration.json").unlink(missing_ok=True)
    current_costs.cache_clear()
