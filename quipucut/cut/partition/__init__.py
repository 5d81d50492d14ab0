"""Choosing where to cut, and pricing a cut."""
