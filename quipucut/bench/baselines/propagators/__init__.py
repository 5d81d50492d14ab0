"""Adapters for the study `observables`, which estimate a value by dropping small Pauli terms."""
