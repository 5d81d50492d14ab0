"""A sum over Clifford circuits, cut off at a Hamming weight.

Each rotation is its nearest Clifford gate times a·I + b·P, and an amplitude is a sum over the sets
of rotations that take their P. The cap h on their size is the least whose tail bound fits the
tolerance. That bound is at most Σ_{k>h} C(t, k)·|a|^(t-k)·|b|^k for t rotations, times the modulus
of the Clifford part's amplitudes. At tolerance 0, a frame is the better way to the same sum.

Statistics: `rotations` is t after merging those about one axis, `weight_cap` is h, and `terms`
counts the sets kept.
"""
