"""The public path of `make_options`, which lives in `quipucut.methods.options`."""

from quipucut.methods.options import (
    DEFAULT_MAX_SECONDS,
    KEYWORDS,
    LEAVES,
    LIMITS,
    METHODS,
    Options,
    make_options,
)

__all__ = [
    "DEFAULT_MAX_SECONDS",
    "KEYWORDS",
    "LEAVES",
    "LIMITS",
    "METHODS",
    "Options",
    "make_options",
]
