"""The constants of rounding errors. They are apart so that kernels can import them alone."""

EPSILON = 2.0**-52
TRUSTED_BITS = 20
"""A value is well above its error if this many bits, six digits, are sure."""
NOISE = 2.0**-45
"""The relative size of the noise in a run that measures an error. Much less would leave the noise
too few values to take."""
NOISY_RUNS = 2
NOISE_MARGIN = 32.0
"""The error is this many times the most that the noise moved a value."""
