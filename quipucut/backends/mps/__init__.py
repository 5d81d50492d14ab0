"""Matrix product states, alone or behind a Clifford tableau.

The form predicted to be cheaper runs. `plain` has a site for each qubit, in the best of three
orders, and gives all samples. `tableau` has one for each rotation that would double a frame. Its
amplitude projects the chain on a stabilizer state, which can widen k sites to a bond of 2^(k/2).

The price comes from a *pilot*, a trial run of the first gates, which the real run goes on from. A
circuit that entangles only after the pilot is underpriced. A chain that runs out of memory or far
past its forecast moves to a state vector, if that fits and is quicker.

The norms dropped after one gate are orthogonal, so their squares add, and the gates' totals add
linearly. That sum bounds the error of the state, and so of any amplitude. Each gate may spend an
equal share of the tolerance left. `error_bound` is the tolerance before a run, and the sum after.
A Schmidt component below 1e-13 is always dropped, and counts in `rounding_error`. The chain has an
exponent of its own, so a product such as 2^-2000 is not lost.

Statistics: `form` and `predicted_bond`. After a run also `peak_bond`, `discarded_norm`, the
`backend` that finished, and `switches`, with each move's `from`, `to` and the fraction `done`.
"""
