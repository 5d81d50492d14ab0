"""The stabilizer frame: one Clifford operator applied to a table of 2^rank coefficients.

A Clifford gate changes the operator alone. A rotation is one pass over the table, which doubles if
the rotation flips a direction that no earlier one did, so its final size is known beforehand. For
shots the measurements are made diagonal once, at 24 bytes a coefficient, and a shot's cost then
hardly depends on the rank.
"""
