"""The adjoint method, which gives all of an observable's slopes for the price of a few runs.

The Clifford gates are moved to the end of the circuit and into the observable H, as the method
`frame` does. That leaves rotations about Pauli strings, which act on a table of 2^rank amplitudes,
where the rank counts the independent X parts of those strings. So a wide circuit with few rotations
has a small table, and a narrow one has its state vector.

`axes` writes the strings in the table's coordinates. `sweeps` runs the rotations forwards to |ψ⟩,
makes |λ⟩ = H|ψ⟩, and undoes the rotations on both. On the way, the slope by the angle of a rotation
exp(-iθP/2) is Im⟨λ|P|ψ⟩. `route` prices that work and shares it among threads.
"""
