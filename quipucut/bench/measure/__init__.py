"""Running simulators in worker processes, and timing them."""
