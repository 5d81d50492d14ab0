"""Samplers of circuits with measurements and noise. `base` has their contract."""
