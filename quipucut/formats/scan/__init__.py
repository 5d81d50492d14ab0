"""The fast path for a plain list of gates, in any of the four text formats.

It raises no errors. Any text that it does not understand, a faulty one included, is left to the
format's full reader. Any other gives the same circuit as that reader would, bit for bit.

A *call* is one gate as the text has it, on single qubits. Its *template* lists the *steps* that it
is lowered to: packed gates and global phases, with a formula for each angle. Templates are looked
up by the gate and a *key*, which has each angle that is near a multiple of π/8, and GENERIC for any
other.

`tokens`, `statements` and `scanner` are plain Python that numba can compile, and `compiled` is
their compiled form. `vocabulary` lists the names of each format, and `templates` holds the
formulas that `CircuitBuilder` gives for each gate.
"""

from quipucut.formats.scan.reader import enclosed, read_enclosed, read_plain, text_of

__all__ = ["enclosed", "read_enclosed", "read_plain", "text_of"]
