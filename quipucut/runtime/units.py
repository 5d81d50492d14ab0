"""Times and sizes, as people read and write them."""

import math
import re

from quipucut.errors import InputError

_SIZE = re.compile(r"\s*(\d+(?:\.\d*)?(?:e\d+)?)\s*(?:([kmgt])(i?))?b?\s*", re.IGNORECASE)
_TIMES = [("years", 3.156e7), ("days", 86400.0), ("h", 3600.0), ("s", 1.0), ("ms", 1e-3)]
_SIZES = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)]


def parse_bytes(text: str) -> float:
    """Read a size.

    >>> parse_bytes("64MB"), parse_bytes("1 KiB")
    (64000000.0, 1024.0)
    """
    match = _SIZE.fullmatch(text)
    if not match:
        raise InputError(f"{text!r} is not a size; write it like 64MB, 2GiB or 1000000")
    number, prefix, binary = match.groups()
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    return float(number) * (1024 if binary else 1000) ** power


def _in_units(value: float, units: list[tuple[str, float]], smallest: tuple[str, float]) -> str:
    name, size = next((unit for unit in units if value >= unit[1]), smallest)
    if not math.isfinite(value):
        return f"more than 1e300 {name}"
    amount = value / size
    return f"{amount:.0f} {name}" if 100 <= amount < 1e5 else f"{amount:.3g} {name}"


def format_seconds(seconds: float) -> str:
    return _in_units(seconds, _TIMES, ("µs", 1e-6))


def format_bytes(size: float) -> str:
    return _in_units(size, _SIZES, ("B", 1.0))


def power_of_two(exponent: float) -> float:
    """2^exponent for a cost estimate, held below the range at which floats overflow."""
    return 2.0 ** (900.0 if exponent > 900.0 else exponent)
