"""The cost constants, and the loop that chooses the cheapest way to do a piece of work."""
