"""The arrays that Python and the kernels share. Nothing here imports numba.

A *sign* is a bit that differs from shot to shot. It is written `2·node + constant`, where a node is
the XOR of two earlier nodes, and node 0 is always 0. A fault, a coin or an outcome flips one node.
"""

GATES, NOISE, ROTATE, MEASURE, FEEDBACK, PEEK, RESET = range(7)
"""An instruction of a stream is a header, then its Pauli factors, then its symbols."""
KIND, NUM_FACTORS, NUM_SYMBOLS, ARGUMENT, CONTROL, HEADER = range(6)
"""CONTROL numbers the parity of the instruction's symbols, or is -1 if it has none."""
X_FACTOR, Z_FACTOR = 1, 2
"""A factor is 4·qubit plus these, and plus both for Y."""

PHASE, FRAME, ROLE, NUMBER, BITS = range(5)
"""A row is i^PHASE·X^x·Z^z on the virtual qubits, negated by the sign FRAME. Words of x come
first from BITS on, and then as many of z. NUMBER is that of its angle or of its parity."""
ROTATION, OUTPUT, OPEN, FORGOTTEN = range(4)
"""The ROLE of a row that waits: a rotation's axis, a parity to be measured, a parity that is still
being collected or still controls gates, or an operator whose outcome no one will read."""
INSIDE, IN_USE, SCRATCH = range(-1, -4, -1)
"""The last rows. The first two have an x for each qubit of the table, and for each one in use."""
SPARE_ROWS = 3

RANK, WIDTH, NUM_STEPS, NUM_COINS, NUM_ANGLES = range(5)
NUM_PHYSICAL, NUM_WAITING, NUM_PENDING, STIM_FRAME, NUM_COUNTS = range(5, 10)
"""A basis's counters. The rows that wait are the pending rotations and outputs, and the OPEN."""
PARITY_ROW, PARITY_LEFT, PARITY_RESULT, PARITY_COLUMNS = range(4)
"""Of a parity: its row or -1, how many of its measurements (for an output) or of its uses (for a
control) are still to come, and the sign that its row was measured to have."""
FINISHED, UNFINISHED, FULL = range(3)
"""How far a stream has been read. FULL means that some pending operations must run first."""

HOLD, TURN, GROW, SHRINK = range(4)
"""The kinds of step. TURN rotates the table, and GROW rotates a new qubit into it. SHRINK measures,
which takes a qubit out. HOLD adds its angle to that of the next step, whose axis is the same."""
QUARTER_TURN = 0
"""The number of the angle π/2, which every basis has."""
STEP_RANK, FLIPS, READS, SIGN, ANGLE, MASK, FIRST_CARRY, END_CARRY, STEP_COLUMNS = range(1, 10)
"""After its KIND, a step has the rank of the table before it, and the x and z of its Pauli. A
SHRINK also has the MASK of its outcome, and the words of carries that are due after it."""

GROUP = 4
MORE = 1 << 32
"""A mask is rows of GROUP word numbers and then GROUP words. MORE in a row's first number says that
the next row belongs to it. A mask is known by its first row, and mask 0 is empty."""
COINS_AT_ONCE = 6
BLOCK = 256
"""Shots whose faults are drawn together, so that their rows stay in the first cache."""
FIRST_CASE, NUM_SITES, NUM_CASES, FIRST_CHANCE = range(4)
"""Of a channel whose cases exclude each other, in the tables that `drawing` takes."""

DEPTH, ROOT, LEAVES, WORK, STATE_SIZE = range(5)
"""A walk's counters: the top branch, the next first table, the leaves so far and the work done."""
DONE, PAUSED, NEEDS_ENTRIES, NEEDS_TABLES = range(4)
"""Why a walk has returned."""
STEP_WORK = 32
"""What a step costs besides its table, in table entries."""
