"""GF(2) algebra, tableaus and phase-exact stabilizer states."""
