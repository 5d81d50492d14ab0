"""Pauli terms, and their conversion from text and from other libraries."""
