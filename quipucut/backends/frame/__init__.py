"""The stabilizer frame: one Clifford operator applied to a table of 2^rank coefficients."""
