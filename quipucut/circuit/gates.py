"""The gates that a packed circuit is made of. Each has Qiskit's matrix."""

H = 0
X = 1
Y = 2
Z = 3
S = 4
SDG = 5
PHASE = 6
"""diag(1, e^(iπa)) for the gate's angle a in half-turns. Never a Clifford gate."""
SLOT = 7
"""diag(d0, d1), not always unitary, given at run time. Slots are numbered in time order.

A leaf of a cut has one for its half of each sliced gate. Users' circuits have none.
"""
CX = 8
"""The first qubit controls the second. This kind and those after it act on two qubits."""
CZ = 9
SWAP = 10
CPHASE = 11
"""diag(1, 1, 1, e^(iπa)), where a is neither 0 nor 1."""

NAMES = ("h", "x", "y", "z", "s", "sdg", "p", "slot", "cx", "cz", "swap", "cp")
