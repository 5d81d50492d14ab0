"""Samplers for `sinter.collect`, for Stim circuits with non-Clifford gates in their tags."""

from quipucut.sinter.samplers import Sampler, samplers
from quipucut.sinter.tags import tagged

__all__ = ["Sampler", "samplers", "tagged"]
