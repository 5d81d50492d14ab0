"""Evaluating the sum over the paths of a cut."""
