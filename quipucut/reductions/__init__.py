"""Shots and expectation values from amplitudes, or from smaller circuits."""
