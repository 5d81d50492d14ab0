"""How a chain of tensors and the operators on it are laid out in arrays.

All the tensors lie in one complex array, the *arena*, so that a kernel can widen a bond without
allocating. `sites` says where each tensor is, and `status` holds the chain's counters. An operator
has its extent in a row of `heads`, and the matrices on its two end sites in `ends`.
"""

# The columns of `sites`, which has one more row than there are sites. A tensor is indexed
# [left bond, bit, right bond], or the other way round when mirrored.
BOND = 0
"""The bond on the site's left."""
OFFSET = 1
"""Where the tensor starts in the arena."""
ROOM = 2
"""How many entries it can grow to in that place."""
MIRRORED = 3

# The entries of `status`.
CENTRE = 0
"""The tensors on either side of this site are isometries."""
TOP = 1
"""The arena is free from here on."""
EXPONENT = 2
"""The state is 2^this times the product of the tensors."""
DONE = 3
"""How many operators have been applied."""
PEAK = 4
"""The widest bond so far."""
WORK = 5
"""The work so far, in the unit of `factor.shift_work`."""
NEEDED = 6
"""The free entries that the next operator needs, if it has not got them."""
STOP = 7
"""Set from another thread to abandon a run."""
DECAY = 8
"""How far the latest projectors have shrunk the state, as `evolve._next_decay` counts it."""
LOSS = 9
"""The largest DECAY so far, which is about how many bits of precision were lost."""
STATUS_SIZE = 10
ONE_BIT = 256
"""DECAY and LOSS are fixed-point numbers, in which this stands for one bit."""

# The columns of `heads`. An operator is a sum of TERMS products over sites FIRST to LAST. Its end
# sites have any matrices; the sites between have a Pauli string in term 1 and identities otherwise.
FIRST = 0
LAST = 1
TERMS = 2
ROLE = 3
"""A slot's number, or one of the two below. A slot weighs its terms by (d0 ± d1)/2."""
UNITARY = -1
PROJECTOR = -2

NOISE = 1e-13
"""A part of the state this much smaller than the whole cannot be told from rounding."""
