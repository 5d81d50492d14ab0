"""The arrays that the kernels of this method share.

A Pauli string is a row of words. Word k has the X bits of qubits 32k to 32k + 31 in its low half,
and their Z bits in its high half. A *term* is the Hermitian string i^|x&z|·X^x·Z^z with a real
weight. An *operator* is i^e·X^x·Z^z, and its row has one more word, which is e.

Qubits are numbered in the order in which the observable's light cone reaches them. So the terms of
a local observable need only their first few words, however wide the circuit is.
"""

# The columns of `steps`, and the values of the first.
KIND, OPERATOR, CHANNEL, REACH = range(4)
"""A step's kind, its first row of `operators`, its row of `channels`, and the words it fills."""
ROTATION, NOISE, CHECK = range(3)

# The columns of `channels`.
QUBITS, PROBES, LETTERS, FACTORS, OFFSPRING = range(5)
"""A channel tells terms apart by their *pattern*, whose bit j says that they anticommute with its
probe j, which is a Pauli string on its qubits. `LETTERS` is where the probes start in `letters`.

From `FACTORS` on, `factors` has the number that scales a term of each pattern. A channel that mixes
letters gives a term up to `OFFSPRING` others. For it a square table follows, whose entry (pattern,
change) is the weight, up to the sign from `product_sign`, of the term with that change of letters.
"""
MOST_PROBES = 12

NOISE_GATE = -1
"""In `ops`, a channel is (this kind, its row of `channels`, where its qubits are in `sites`)."""

# The entries of `tally`.
DROPPED, DROPPED_SQUARES, WORK, MOST_TERMS = range(4)
"""Σ|w| and Σw² over what the cutoff has dropped, the counted work in nanoseconds, and the peak."""

X_HALF = 0xFFFFFFFF
