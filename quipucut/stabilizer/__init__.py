"""Pauli operators, tableaux, and stabilizer states with their global phase."""
