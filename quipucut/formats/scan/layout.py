"""The arrays that the scanner works on, and the names of their columns."""

import math
from typing import Any, NamedTuple

QASM2, QASM3, STIM, QSIM = range(4)

END_MARK = b"\n\0\0"
"""Follows the text, so that no loop checks for its end. The last byte is where a fault leads."""

# `names` is a trie, with a row for each prefix of a name. Its first 256 columns give the row after
# one more byte, or -1 for a byte that is in no name. The rest describe the name that ends here.
UNKNOWN, ROOT = 0, 1
ACTION, WIDTH, NUM_ANGLES, NAME_COLUMNS = range(256, 260)
NONE, GATE, RESET, MEASURE, BARRIER, COORDINATES, ANNOTATION, QREG, CREG, QUBIT, BIT = range(11)
PI, RESERVED = 11, 12
ANY_NUMBER = -1

# `state`. A call is one gate as written, on single qubits; work is calls and their steps.
RUN, POSITION, NUM_QUBITS, NUM_BITS, NUM_CALLS, WORK, NUM_OPS, NUM_PHASES, HAS_MEASURED = range(9)
HAS_REGISTER, HAS_PHYSICAL, NUM_REGISTERS, REPEATS, TIME, WANTED, FREE_SLOT = range(9, 16)
STATE_SIZE = 16

# `operands`: call i of a statement acts on FIRST + i·STRIDE.
FIRST, STRIDE = range(2)
MAX_WIDTH = 5

# `registers` is a hash table, whose row is in use if its STAMP is the present RUN.
STAMP, NAME_START, NAME_LENGTH, IS_QUANTUM, OFFSET, SIZE, REGISTER_COLUMNS = range(7)
REGISTER_SLOTS = 1 << 15
SCALAR = -1
"""The size of OpenQASM 3's `qubit q`, which takes no index."""

# `qubits`
STATUS, LAST_TIME = range(2)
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

DONE, NOT_PLAIN, NEEDS_TEMPLATE = range(3)

Array = Any
"""A numpy array in compiled code, and in Python a memoryview, which is quicker to index."""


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
