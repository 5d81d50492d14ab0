"""Passes that cancel gates against their inverses, however those were written.

`rotations` merges rotations about one axis, in exact arithmetic. `blocks` multiplies out the gates
on a pair of qubits, and so cancels those that a compiler has synthesised again. Each gives a bound
on the operator norm of what it has rounded away, which therefore holds for every input.
"""
