"""The stabilizer frame: one Clifford operator applied to a table of 2^rank coefficients.

A Clifford gate changes only the operator. A rotation is one pass over the table. The table doubles
if the rotation flips a combination of qubits that no earlier rotations did, so its final size is
known before any coefficient is computed.

The work has three stages. `steps` follows the tableau through the gates, and lists one step on the
table for each rotation. `evolve` applies those steps. `readout`, `shots`, `observables` and
`vector` then read the answer from the table. `direct` does all three in one call where the work
is brief, and `leaf` does longer work in pieces.

For shots, the table is first put in the basis of the measurements. That takes 24 bytes for each
coefficient, and the cost of a shot then hardly depends on the rank.
"""
