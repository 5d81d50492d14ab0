"""How a chain of tensors and the operators on it are laid out in arrays."""

# The columns of `sites`, which has one more row than there are sites. A tensor is indexed
# [left bond, bit, right bond], or the other way round when mirrored.
BOND = 0
"""The bond on the site's left."""
OFFSET = 1
ROOM = 2
MIRRORED = 3

# The entries of `marks`.
CENTRE = 0
"""The tensors on either side of this site are isometries."""
TOP = 1
"""The arena is free from here on."""
EXPONENT = 2
DONE = 3
"""How many operators have been applied."""
PEAK = 4
WORK = 5
NEEDED = 6
"""The free entries that the next operator needs, if it has not got them."""
STOP = 7
"""Set from another thread to abandon a run."""
DEFICIT = 8
"""For the projectors applied: see `evolve.deepened`. LOSS is the largest so far."""
LOSS = 9
MARKS = 10
BIT = 256
"""One bit, in the unit of those two."""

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
