"""Moved to `quipucut.planner.result`."""

from quipucut.planner.result import Amplitude

__all__ = ["Amplitude"]
