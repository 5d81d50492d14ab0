"""The arrays that the scanner works on, and the names of their columns.

The scanner sees each as flat, and names a row by where it starts. That is quicker in Python, and
much quicker to compile.
"""

import math
from typing import Any, NamedTuple

from quipucut.circuit.limits import MAX_CONTROLS, MAX_QUBITS

QASM2, QASM3, STIM, QSIM = range(4)

BEFORE, AFTER = b"\0", b"\n\0"
"""Marks that are put round the text, so that no loop has to check for its end."""
FAULT = 0
"""The position to which every fault leads."""

# `names` is a trie, with a row for each prefix of a name. Its first 256 columns give the row after
# one more byte, or -1 for a byte that is in no name. The rest describe the name that ends here.
ACTION, WIDTH, NUM_ANGLES, NAME_COLUMNS = range(256, 260)
UNKNOWN, ROOT = 0, NAME_COLUMNS
NONE, GATE, RESET, MEASURE, BARRIER, COORDINATES, ANNOTATION, QREG, CREG, QUBIT, BIT = range(11)
PI, RESERVED, CTRL = range(11, 14)
ANY_NUMBER = -1

# `state`. A call is one gate as written, on single qubits; work is calls and their steps.
RUN, POSITION, NUM_QUBITS, NUM_BITS, NUM_CALLS, WORK, NUM_OPS, NUM_PHASES, HAS_MEASURED = range(9)
HAS_REGISTER, HAS_PHYSICAL, NUM_REGISTERS, REPEATS, TIME, WANTED, FREE_SLOT = range(9, 16)
NUM_ROTATIONS, NUM_PREFIXES, CONTROLS, NUM_RESETS, STATE_SIZE = range(16, 21)

# `operands`: the qubits of a statement's first call, and from STRIDE on what the next call adds.
# The first `state[CONTROLS]` of them belong to the modifier `ctrl`.
MAX_WIDTH = 5
STRIDE = MAX_CONTROLS + MAX_WIDTH

# `registers` is a hash table, whose row is in use if its STAMP is the present RUN.
STAMP, NAME_START, NAME_LENGTH, IS_QUANTUM, OFFSET, SIZE = range(6)
REGISTER_COLUMNS = 8
REGISTER_SLOTS = 1 << 15
SCALAR = -1
"""The size of OpenQASM 3's `qubit q`, which takes no index."""

# `qubits` holds each qubit's status, qsim's time of its last gate, and a list of those reset.
STATUS, LAST_TIME, RESETS = 0, MAX_QUBITS, 2 * MAX_QUBITS
FRESH, TOUCHED, MEASURED = range(3)

# `values` holds a gate's angles, the key of its template, the sources of its steps' angles, and the
# stack of an expression's open brackets.
MAX_ANGLES = 4
MAX_BRACKETS = 8
RADIANS = 0
KEY = RADIANS + MAX_ANGLES
SOURCES = KEY + MAX_ANGLES
NUM_SOURCES = 1 + 2 * MAX_ANGLES
STACK = SOURCES + NUM_SOURCES
FRAME = 4
NUM_VALUES = STACK + FRAME * MAX_BRACKETS
GENERIC = math.inf
"""Stands in a key for any angle that is not near a multiple of π/8."""
NEAR = 2e-4
"""In units of π/8: more than any lowering takes for rounding, or for a small rotation."""

ROW = 4
"""The length of a row in the next four tables."""

# `templates` is a hash table from a gate and the key in `keys` to a range of steps.
NAME, START, STOP = range(3)
TEMPLATE_SLOTS = 1 << 12
NO_FORMULA = -1
"""The START of a key with generic angles, if the gate must be lowered anew for each value."""

# A step is a packed gate or a global phase. `steps` names its operands by their place in the call,
# and `terms` gives its angle: SCALE alone, or SCALE·source + SHIFT + LATER_SHIFT.
KIND, FIRST_PLACE, SECOND_PLACE, SOURCE = range(4)
SCALE, SHIFT, LATER_SHIFT = range(3)
GLOBAL_PHASE = -1
CONSTANT = -1
MAX_STEPS = 1 << 14

RESUME = -1
DONE, NOT_PLAIN, NEEDS_TEMPLATE = range(3)

Array = Any
"""A numpy array, or in the scanner a view of one: a pointer if compiled, or else a memoryview."""


class Tables(NamedTuple):
    """The scanner's arguments between the text and its output."""

    names: Array
    state: Array
    operands: Array
    registers: Array
    qubits: Array
    bits: Array
    values: Array
    templates: Array
    keys: Array
    steps: Array
    terms: Array
