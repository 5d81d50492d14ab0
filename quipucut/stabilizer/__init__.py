"""Pauli rows, tableaus and phase-exact stabilizer states, on rows of any width."""
