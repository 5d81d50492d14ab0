"""The graph method: remove all that is Clifford, then pay for the GF(2) rank of each cut."""
