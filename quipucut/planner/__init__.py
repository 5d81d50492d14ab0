"""Partitions, costs and the choice of a method."""
