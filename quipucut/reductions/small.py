"""Moved to `quipucut.planner.tiers`."""

from quipucut.planner.tiers import fits_plain

__all__ = ["fits_plain"]
