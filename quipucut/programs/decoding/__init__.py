"""Error rates after decoding.

A decoder is told of a Clifford *stand-in* with Pauli noise, while its shots come from the real
circuit. `twirling` rounds the rotations, `stand_in` writes the result as a Stim circuit, and
`model` makes a detector error model of that. `decoders` runs a decoder on shots, and `strata`
estimates a rare decoded rate from shots with a fixed number of faults.
"""
