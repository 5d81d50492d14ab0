"""Qiskit's circuits and Aer's noise models."""
