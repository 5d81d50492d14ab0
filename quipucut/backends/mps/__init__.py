"""Matrix product states, alone or behind a Clifford tableau."""
