"""Cirq's circuits."""
