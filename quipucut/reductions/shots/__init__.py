"""Ways to draw exact shots."""
