"""Writing matrices and states as gates."""
