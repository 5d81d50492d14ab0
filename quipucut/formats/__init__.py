"""Files and other libraries' objects, turned into a Circuit and back.

`reading` picks the reader. The full readers end in calls of a `CircuitBuilder`. Two words recur.

To *lower* a gate is to write it in the elementary gates of `circuit.gates`, global phase included.
A *lowering* is a function that does so for one kind of gate.

To *play* an instruction is to make the calls of the builder that record it.
"""

from quipucut.formats.reading import as_circuit, converted, elementary, load, loads
from quipucut.formats.writing import dumps

__all__ = ["as_circuit", "converted", "dumps", "elementary", "load", "loads"]
