"""Files and other libraries' objects, turned into a Circuit and back."""

from quipucut.formats.reading import as_circuit, converted, load, loads
from quipucut.formats.writing import dumps

__all__ = ["as_circuit", "converted", "dumps", "load", "loads"]
