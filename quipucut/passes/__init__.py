"""Smaller circuits from a larger one: light cones, independent parts and branches."""
