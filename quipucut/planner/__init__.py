"""Choosing among the methods for a query, and checking the precision of what they return."""
