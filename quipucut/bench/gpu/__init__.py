"""Timing the graph method on a GPU, beside the same machine's processor."""
