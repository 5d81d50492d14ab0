"""Recognising another library's objects without importing it."""

import sys
from typing import Any


def is_from(module: str, kinds: str, value: Any) -> bool:
    """Whether the value has one of the module's classes, whose names are parted by spaces."""
    # A library that has not been imported cannot have made the object.
    library = sys.modules.get(module)
    return library is not None and any(
        isinstance(value, getattr(library, kind, ())) for kind in kinds.split()
    )
