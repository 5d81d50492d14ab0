"""The search for a cheap order in which to contract a graph."""
