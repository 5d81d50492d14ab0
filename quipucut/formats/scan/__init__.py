"""The fast path for a plain list of gates, in any of the four text formats.

It never refuses: what it does not take, faults included, is left to the format's full reader. What
it takes gives that reader's circuit, bit for bit.

`tokens`, `statements` and `scanner` are plain Python that numba can compile, and `compiled` is
their compiled form. `vocabulary` lists the names of each format, and `templates` holds the
formulas that `CircuitBuilder` gives for each gate.
"""

from quipucut.formats.scan.reader import enclosed, read_enclosed, read_plain, text_of

__all__ = ["enclosed", "read_enclosed", "read_plain", "text_of"]
