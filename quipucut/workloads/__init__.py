"""Seeded circuit families, one a file."""
