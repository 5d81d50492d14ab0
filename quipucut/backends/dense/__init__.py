"""A state vector, with permutations kept as an index map and the other gates fused."""
