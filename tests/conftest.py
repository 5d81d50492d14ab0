"""Keeps the tests, and the processes that they start, away from the user's own calibration."""

import os
import tempfile
from pathlib import Path

import pytest

from quipucut.runtime.tiers import use_kernels

# Set on import, because collecting a test module may already load the costs.
_FOLDER = tempfile.TemporaryDirectory(prefix="quipucut-tests-")
os.environ["QUIPUCUT_CALIBRATION"] = str(Path(_FOLDER.name) / "calibration.json")

# Otherwise numpy would answer for small circuits, whichever kernels a test was written for.
use_kernels()


def pytest_unconfigure():
    _FOLDER.cleanup()


@pytest.fixture(autouse=True)
def built_in_costs():
    """A test that calibrates must not change the plans of those after it."""
    from quipucut.runtime.costs import current_costs

    yield
    (Path(_FOLDER.name) / "calibration.json").unlink(missing_ok=True)
    current_costs.cache_clear()
