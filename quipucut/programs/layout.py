"""The arrays that Python and the kernels share. Nothing here imports numba.

A *sign* is a bit that differs from shot to shot. It is written `2·node + constant`, where a node is
the XOR of two earlier nodes, and node 0 is always 0. A fault, a coin or an outcome flips one node.
"""

GATES, NOISE, ROTATE, MEASURE, FEEDBACK, PEEK = range(6)
"""An instruction of a stream is a header, then its Pauli factors, then its symbols."""
KIND, NUM_FACTORS, NUM_SYMBOLS, ARGUMENT, HEADER = range(5)
X_FACTOR, Z_FACTOR = 1, 2
"""A factor is 4·qubit plus these, and plus both for Y."""

PHASE, FRAME, BITS = range(3)
"""A row is i^PHASE·X^x·Z^z on the virtual qubits, negated by the sign FRAME. Words of x come
first from BITS on, and then as many of z."""

WINDOW = 512
"""How many operations may wait to be reordered."""
SLOT_HEADER = 3
"""Words of a slot of the window, before its set of the others."""
SPARE_ROWS = 2
"""Those that `basis` keeps for itself, after the window's."""
RANK, WIDTH, NUM_STEPS, NUM_COINS, NUM_WAITING, GAUGED, NUM_COUNTS = range(7)

HOLD, TURN, GROW, SHRINK = range(4)
"""The kinds of step. HOLD adds its angle to that of the next step, whose axis is the same."""
STEP_RANK, FLIPS, READS, SIGN, MASK, STEP_COLUMNS = range(1, 7)

GROUP = 4
MORE = 1 << 32
"""A mask is rows of GROUP word numbers and then GROUP words. MORE in a row's first number says that
the next row belongs to it. A mask is known by its first row, and mask 0 is empty."""
COINS_AT_ONCE = 6
BLOCK = 256
"""Shots whose faults are drawn together, so that their rows stay in the first cache."""
FIRST_CASE, NUM_SITES, NUM_CASES, FIRST_CHANCE = range(4)

DEPTH, ROOT, LEAVES, WORK, STATE_SIZE = range(5)
DONE, PAUSED, NEEDS_ENTRIES, NEEDS_TABLES = range(4)
STEP_WORK = 32
"""What a step costs besides its table, in table entries."""
